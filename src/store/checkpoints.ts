import type { CheckpointStore } from '../domain/git/checkpoints.ts';
import type { Sql } from './database.ts';

export function checkpointStore(sql: Sql): CheckpointStore {
  return {
    async save(runId, tree, pack) {
      await sql.rows('INSERT INTO checkpoints (run_id, tree, pack) VALUES ($1, $2, $3)', [runId, tree, pack]);
    },
    list: (runId) => sql.rows('SELECT id, tree FROM checkpoints WHERE run_id = $1 ORDER BY id', [runId]),
    async pack(id) {
      const [row] = await sql.rows<{ pack: Uint8Array }>('SELECT pack FROM checkpoints WHERE id = $1', [id]);
      if (!row) throw new Error(`Checkpoint ${id} is not in the database`);
      return row.pack;
    },
  };
}
