import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { StartupError } from '../domain/common/errors.ts';
import { replaceFile } from '../system/folders.ts';
import type { FetchOptions } from './cache.ts';
import { TEMPORAL } from './catalogue.ts';
import { copiesOf, ensureProgram } from './programs.ts';

export interface TemporalBuild {
  program: string;
  /** The server's major and minor version, such as `1.31`, if `--version` reports it. */
  server: string | undefined;
}

export const temporalData = (folder: string): string => join(folder, 'temporal.db');

const recordIn = (folder: string): string => join(folder, 'version.json');

async function buildAt(program: string): Promise<TemporalBuild> {
  const { stdout = '' } = await execa(program, ['--version'], { reject: false });
  return { program, server: stdout.match(/\bserver (\d+\.\d+)/i)?.[1] };
}

/** Notes which server has opened the data in `folder`. */
export const recordTemporal = (folder: string, build: TemporalBuild): Promise<void> =>
  replaceFile(recordIn(folder), JSON.stringify(build));

/**
 * Finds a Temporal for the data in `folder`. Its tables change between minor versions, and the single binary does not
 * promise to migrate them, so existing data opens only with the version that has opened it before.
 */
export async function findTemporal(folder: string, fetchOptions: FetchOptions): Promise<TemporalBuild> {
  const record = existsSync(temporalData(folder)) && (await readFile(recordIn(folder), 'utf8').catch(() => ''));
  const last = record ? (JSON.parse(record) as TemporalBuild) : undefined;
  if (!last?.server) return buildAt(await ensureProgram(TEMPORAL, fetchOptions));

  // Try the last program used, which may be cached under a version that this release no longer fetches.
  const again = await buildAt(last.program);
  if (again.server === last.server) return again;
  let fetchFailure: unknown;
  try {
    for await (const program of copiesOf(TEMPORAL, fetchOptions)) {
      const build = await buildAt(program);
      if (build.server === last.server) return build;
    }
  } catch (error) {
    fetchFailure = error;
  }
  throw new StartupError(
    `The data in ${folder} needs Temporal's server ${last.server}, which is not installed. Put a \`temporal\` on PATH whose --version says "Server ${last.server}", and start again. If no run is unfinished, you may remove that folder instead.`,
    { cause: fetchFailure },
  );
}
