import type { ArtifactKind, Artifacts, Project } from '../domain/run/artifacts.ts';
import type { Sql } from './database.ts';
import { appendEvent } from './events.ts';

/** Stores an artifact, unless one of this kind and key exists. Returns true if it was stored. */
export function saveUntypedArtifact(
  database: Sql,
  runId: string,
  kind: string,
  content: object,
  key = '',
): Promise<boolean> {
  return database.transaction(async (sql) => {
    const saved = await sql.rows(
      'INSERT INTO artifacts (run_id, kind, key, content) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING id',
      [runId, kind, key, JSON.stringify(content)],
    );
    if (saved.length) await appendEvent(sql, runId, { type: 'artifact_saved', kind, key });
    return saved.length > 0;
  });
}

/** `saveUntypedArtifact`, for a kind that other code reads and whose content must therefore fit `Artifacts`. */
export const saveArtifact: <Kind extends ArtifactKind>(
  database: Sql,
  runId: string,
  kind: Kind,
  content: Artifacts[Kind],
  key?: string,
) => Promise<boolean> = saveUntypedArtifact;

/** Stores an artifact as the newest of its kind, in place of one with the same key. It adds no event. */
export async function replaceArtifact<Kind extends ArtifactKind>(
  sql: Sql,
  runId: string,
  kind: Kind,
  content: Artifacts[Kind],
  key = '',
): Promise<void> {
  await sql.rows(
    `INSERT INTO artifacts (run_id, kind, key, content) VALUES ($1, $2, $3, $4)
     ON CONFLICT (run_id, kind, key) DO UPDATE SET content = excluded.content, id = DEFAULT`,
    [runId, kind, key, JSON.stringify(content)],
  );
}

/** Returns the artifact with this key, or else the newest of its kind. */
export async function findArtifact<Kind extends ArtifactKind>(
  sql: Sql,
  runId: string,
  kind: Kind,
  key?: string,
): Promise<Artifacts[Kind] | undefined> {
  const [row] = await sql.rows<{ content: Artifacts[Kind] }>(
    'SELECT content FROM artifacts WHERE run_id = $1 AND kind = $2 AND ($3::text IS NULL OR key = $3) ORDER BY id DESC LIMIT 1',
    [runId, kind, key ?? null],
  );
  return row?.content;
}

export async function getArtifact<Kind extends ArtifactKind>(
  sql: Sql,
  runId: string,
  kind: Kind,
  key?: string,
): Promise<Artifacts[Kind]> {
  const content = await findArtifact(sql, runId, kind, key);
  if (!content) throw new Error(`Run ${runId} has no ${kind} artifact`);
  return content;
}

/** Returns the run's artifacts of one kind, oldest first. */
export async function artifactsOfKind<Kind extends ArtifactKind>(
  sql: Sql,
  runId: string,
  kind: Kind,
): Promise<Artifacts[Kind][]> {
  const query = 'SELECT content FROM artifacts WHERE run_id = $1 AND kind = $2 ORDER BY id';
  return (await sql.rows<{ content: Artifacts[Kind] }>(query, [runId, kind])).map(({ content }) => content);
}

export function artifactsOf(sql: Sql, runId: string): Promise<{ kind: ArtifactKind; key: string; content: unknown }[]> {
  return sql.rows('SELECT kind, key, content FROM artifacts WHERE run_id = $1 ORDER BY id', [runId]);
}

/** Returns the newest artifact whose key begins with `inputs`, from this run or an earlier one on its thread. */
export async function findReusable<Kind extends ArtifactKind>(
  sql: Sql,
  runId: string,
  kind: Kind,
  inputs: string,
): Promise<Artifacts[Kind] | undefined> {
  const [row] = await sql.rows<{ content: Artifacts[Kind] }>(
    `SELECT content FROM runs AS this JOIN runs AS other USING (repo_id, issue) JOIN artifacts ON run_id = other.id
     WHERE this.id = $1 AND kind = $2 AND starts_with(key, $3) ORDER BY artifacts.id DESC LIMIT 1`,
    [runId, kind, inputs],
  );
  return row?.content;
}

/** Adds the recipe's commands to the `project` artifact, which is stored before the recipe is chosen. */
export async function amendProject(sql: Sql, runId: string, commands: Pick<Project, 'setup' | 'check'>): Promise<void> {
  const content = JSON.stringify({ ...(await getArtifact(sql, runId, 'project')), ...commands });
  await sql.rows(`UPDATE artifacts SET content = $2 WHERE run_id = $1 AND kind = 'project'`, [runId, content]);
}
