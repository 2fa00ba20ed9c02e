import { chmod, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { MiddlewareHandler } from 'hono';
import { SILENT } from '../../src/domain/common/log.ts';
import { WEBHOOK_PATH } from '../../src/domain/network/http.ts';
import type { Addresses } from '../../src/domain/network/service-access.ts';
import { type LocalGitHub, startLocalGitHub } from '../../src/local/github/github.ts';
import { type Script, type ScriptedRequest, startScriptedModel } from '../../src/local/scripted-model.ts';
import { openDatabase, type Sql } from '../../src/store/database.ts';
import { removeFolder } from '../../src/system/folders.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { Member } from './member.ts';

export interface ClusterOptions {
  workers: number;
  servers: number;
  /** Answers a model call. `caller` names the process that made it. */
  script(request: ScriptedRequest, caller: string): ReturnType<Script>;
  intercept?: MiddlewareHandler;
  settings?: Record<string, string>;
}

/** A deployment of real processes, each with a disk of its own, between the local GitHub and a scripted model. */
export interface Cluster {
  folder: string;
  /** The file that collects all members' output. */
  logFile: string;
  github: LocalGitHub;
  addresses: Addresses;
  db: Sql;
  postgres: Member;
  valkey: Member;
  temporal: Member;
  workers: Member[];
  servers: Member[];
}

export const SLUG = 'bot';
const ROLE_READY = { worker: /The worker is ready/, server: /"origin":"(.+?)"/ };

export async function startCluster(options: ClusterOptions, lifetime: Lifetime): Promise<Cluster> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-cluster-'));
  lifetime.defer(() => removeFolder(folder));
  await chmod(folder, 0o711);
  const logFile = process.env.BENCH_LOG ?? join(folder, 'log');

  function addMember(
    name: string,
    rest: Pick<ConstructorParameters<typeof Member>[0], 'argv' | 'env' | 'ready' | 'isWrapper'>,
  ): Member {
    const member = new Member({ name, folder: join(folder, name), logFile, ...rest });
    lifetime.defer(() => member.dispose());
    return member;
  }
  const service = (name: string, variable: keyof Addresses): Member =>
    addMember(name, {
      argv: ['bench/cluster/service.ts', variable],
      env: {},
      ready: /^ready at (.+)/,
      isWrapper: true,
    });
  const postgres = service('postgres', 'DATABASE_URL');
  const valkey = service('valkey', 'VALKEY_URL');
  const temporal = service('temporal', 'TEMPORAL_ADDRESS');
  const github = await startLocalGitHub({ folder: join(folder, 'github'), slug: SLUG, intercept: options.intercept });
  lifetime.defer(github.close);
  await Promise.all([postgres, valkey, temporal].map((member) => member.start()));

  const addresses = {
    DATABASE_URL: postgres.address ?? '',
    VALKEY_URL: valkey.address ?? '',
    TEMPORAL_ADDRESS: temporal.address ?? '',
  };
  async function addRole(role: keyof typeof ROLE_READY, name: string): Promise<Member> {
    const model = await startScriptedModel((request) => options.script(request, name));
    lifetime.defer(model.close);
    const env = { ...addresses, ...github.env, ...model.env, HOST: '127.0.0.1', PORT: '0', ...options.settings };
    return addMember(name, { argv: ['src/cli/main.ts', role], env, ready: ROLE_READY[role] });
  }
  const roles = (role: keyof typeof ROLE_READY, length: number): Promise<Member[]> =>
    Promise.all(Array.from({ length }, (_, index) => addRole(role, `${role}${index + 1}`)));
  const [workers, servers] = await Promise.all([roles('worker', options.workers), roles('server', options.servers)]);
  await Promise.all([...workers, ...servers].map((member) => member.start()));

  // Act as a round-robin load balancer without health checks, so that a dead server's deliveries are missed.
  let deliveries = 0;
  Object.defineProperty(github.hub, 'webhookUrl', {
    get() {
      const origin = servers[deliveries++ % servers.length]?.address;
      return origin && `${origin}${WEBHOOK_PATH}`;
    },
  });
  const db = openDatabase(addresses.DATABASE_URL, SILENT);
  lifetime.defer(() => db.close());
  return { folder, logFile, github, addresses, db, postgres, valkey, temporal, workers, servers };
}

/** Runs `work` and then stops what it started, also on Ctrl-C, since a frozen child would not exit by itself. */
export async function withLifetime<Result>(work: (lifetime: Lifetime) => Promise<Result>): Promise<Result> {
  const lifetime = new Lifetime();
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= lifetime.close());
  const interrupt = (): void => void close().finally(() => process.exit(130));
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    return await work(lifetime);
  } finally {
    await close();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}
