import { createHash } from 'node:crypto';
import type { Image } from '../domain/agent/conversation.ts';
import type { Sql } from './database.ts';

/** Returns the hash by which messages name the image. */
export async function saveImage(sql: Sql, runId: string, { mediaType, bytes }: Image): Promise<string> {
  const hash = createHash('sha256').update(bytes).digest('hex');
  await sql.rows('INSERT INTO attachments VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING', [
    runId,
    hash,
    mediaType,
    bytes,
  ]);
  return hash;
}

export async function imagesOf(sql: Sql, runId: string): Promise<Map<string, Image>> {
  const rows = await sql.rows<Image & { sha256: string }>(
    'SELECT sha256, media_type AS "mediaType", bytes FROM attachments WHERE run_id = $1',
    [runId],
  );
  return new Map(rows.map(({ sha256, ...image }) => [sha256, image]));
}

export async function findImage(sql: Sql, runId: string, sha256: string): Promise<Image | undefined> {
  const query = 'SELECT media_type AS "mediaType", bytes FROM attachments WHERE run_id = $1 AND sha256 = $2';
  return (await sql.rows<Image>(query, [runId, sha256]))[0];
}
