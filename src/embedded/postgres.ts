import { existsSync } from 'node:fs';
import { chown, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import pg from 'pg';
import { StartupError } from '../domain/common/errors.ts';
import type { FetchOptions } from './cache.ts';
import { installCommand, POSTGRES } from './catalogue.ts';
import { type Daemon, startDaemon } from './daemon.ts';
import { findPostgres } from './postgres-builds.ts';

const USER = 'pullhand';
const NOBODY = { uid: 65_534, gid: 65_534 };

export interface Endpoint {
  folder: string;
  port: number;
  password: string;
  isDisposable: boolean;
}

export const postgresUrl = ({ port, password }: Endpoint): string =>
  `postgres://${USER}:${password}@127.0.0.1:${port}/postgres`;

/**
 * Postgres refuses to run as root. In a user namespace it sees another id, yet can still read what lies under root's
 * home folder. Where namespaces are forbidden it runs as nobody, who must then be able to reach the folders.
 */
async function nonRootIdentity(folder: string): Promise<{ prefix: string[]; user?: typeof NOBODY }> {
  if (process.getuid?.() !== 0) return { prefix: [] };
  const prefix = ['unshare', `--map-user=${NOBODY.uid}`, `--map-group=${NOBODY.gid}`];
  const hasNamespaces = !(await execa('env', [...prefix, 'true'], { reject: false })).failed;
  await execa('chown', ['-R', '-h', hasNamespaces ? '0:0' : `${NOBODY.uid}:${NOBODY.gid}`, folder]);
  return hasNamespaces ? { prefix } : { prefix: [], user: NOBODY };
}

export async function startPostgres(endpoint: Endpoint, fetchOptions: FetchOptions): Promise<Daemon> {
  const { folder, port, password, isDisposable } = endpoint;
  const data = join(folder, 'data');
  const { prefix, user } = await nonRootIdentity(folder);
  // Other users cannot read the cache, so nothing is fetched into it when Postgres runs as nobody.
  const { bin, env } = await findPostgres(data, join(folder, 'lib'), user ? undefined : fetchOptions);
  const command = (program: string): string[] => [...env, 'LC_ALL=C', ...prefix, join(bin, program)];

  if (!existsSync(data)) {
    const draft = join(folder, 'draft');
    const passwordFile = join(folder, 'password');
    await rm(draft, { recursive: true, force: true });
    await writeFile(passwordFile, password, { mode: 0o600 });
    if (user) await chown(passwordFile, user.uid, user.gid);
    const args = [
      '-D',
      draft,
      '-U',
      USER,
      `--pwfile=${passwordFile}`,
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--no-locale',
    ];
    const { failed, stderr } = await execa(
      'env',
      [...command('initdb'), ...args, ...(isDisposable ? ['--no-sync'] : [])],
      {
        cwd: '/',
        reject: false,
        ...user,
      },
    );
    await rm(passwordFile);
    if (failed)
      throw new StartupError(
        `Postgres could not set up ${folder}: ${stderr.split('\n')[0]}. Choose another folder, or run your own and set DATABASE_URL.`,
      );
    await rename(draft, data);
  }

  return startDaemon({
    name: 'Postgres',
    argv: [
      ...['env', ...command('postgres'), '-D', data, '-h', '127.0.0.1', '-p', String(port), '-k', ''],
      // Turn JIT off: only some builds have it, and Pullhand's queries are too short to gain from it.
      ...['-c', 'jit=off', ...(isDisposable ? ['-F'] : [])],
    ],
    logFile: join(dirname(folder), 'postgres.log'),
    remedy: `install another: ${installCommand(POSTGRES)}`,
    stopSignal: 'INT',
    user,
    async isReady() {
      const client = new pg.Client(postgresUrl(endpoint));
      await client.on('error', () => {}).connect();
      await client.end();
    },
  });
}
