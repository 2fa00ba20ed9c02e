import type { Sql } from './database.ts';

export type PackFiles = Map<string, Uint8Array>;

export async function savePack(sql: Sql, commit: string, files: PackFiles): Promise<void> {
  const encoded = Object.fromEntries([...files].map(([path, bytes]) => [path, Buffer.from(bytes).toString('base64')]));
  await sql.rows('INSERT INTO spec_packs VALUES ($1, $2) ON CONFLICT DO NOTHING', [commit, JSON.stringify(encoded)]);
}

export async function loadPack(sql: Sql, commit: string | undefined): Promise<PackFiles> {
  const [row] = commit
    ? await sql.rows<{ files: Record<string, string> }>('SELECT files FROM spec_packs WHERE commit = $1', [commit])
    : [];
  return new Map(Object.entries(row?.files ?? {}).map(([path, content]) => [path, Buffer.from(content, 'base64')]));
}
