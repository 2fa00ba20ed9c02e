import { chmod, mkdir, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { createLog, createTerseLog } from '../config/log.ts';
import { readModelSettings } from '../config/model.ts';
import { WEBHOOK_PATH } from '../domain/network/http.ts';
import type { Meter } from '../model/model.ts';
import { embedServices, NO_ADDRESSES } from '../roles/embedded.ts';
import type { Sql } from '../store/database.ts';
import { removeFolder } from '../system/folders.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { type LocalGitHub, startLocalGitHub } from './github/github.ts';
import { SLUG } from './slug.ts';

export interface LocalStack {
  github: LocalGitHub;
  db: Sql;
  origin: string;
  dataDir: string;
}

/**
 * Starts the whole product, with a local GitHub and services of its own. Everything is deleted when `lifetime` ends,
 * unless it is in `keptFolder`, where a later start finds its runs again.
 */
export async function startLocalStack(
  given: Env,
  lifetime: Lifetime,
  progress: Progress,
  { keptFolder, meter }: { keptFolder?: string; meter?: Meter } = {},
): Promise<LocalStack> {
  readModelSettings(given);
  const folder = keptFolder ?? (await mkdtemp(join(tmpdir(), 'pullhand-local-')));
  if (keptFolder) await mkdir(folder, { recursive: true });
  else lifetime.defer(() => removeFolder(folder));
  // When Postgres runs as nobody, it must be able to traverse this folder.
  await chmod(folder, 0o711);
  const github = await startLocalGitHub({ folder: join(folder, 'github'), slug: SLUG });
  lifetime.defer(github.close);

  // Override a real App's settings, or its workers and this one would take each other's runs.
  const dataDir = join(folder, 'data');
  const env = given.with({
    ...NO_ADDRESSES,
    ...github.env,
    PULLHAND_DATA_DIR: dataDir,
    HOST: '127.0.0.1',
    PORT: '0',
    PRIVATE_KEY_PATH: undefined,
    WEBHOOK_PROXY_URL: undefined,
    PULLHAND_PERSONA_APPS: undefined,
    PULLHAND_ALLOWED_OWNERS: undefined,
    PULLHAND_NOTIFY_URLS: undefined,
    PULLHAND_AUTOMATION_RUNS_PER_DAY: '0',
    PULLHAND_PUBLIC_URL: undefined,
    // The local GitHub asks for no password, so it would let any user of this machine in.
    GITHUB_CLIENT_ID: undefined,
    GITHUB_CLIENT_SECRET: undefined,
  });
  // Import the roles while the services start, since both take about as long.
  const [{ addresses }, { startBoth }] = await Promise.all([
    embedServices(env, lifetime, progress, { isDisposable: !keptFolder }),
    import('../roles/commands.ts'),
  ]);
  const { db, origin } = await startBoth(
    env.with(addresses),
    lifetime,
    progress,
    env.text('LOG_LEVEL') ? createLog(env) : createTerseLog(),
    meter,
  );
  github.hub.webhookUrl = `${origin}${WEBHOOK_PATH}`;
  // Cookies are shared across ports, so the pages are open to the browsers that are signed in to the inspector.
  github.pages.allows = async (cookie) =>
    (await fetch(`${origin}/v1/session`, { method: 'HEAD', headers: { cookie } })).ok;
  return { github, db, origin, dataDir };
}
