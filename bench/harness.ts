import { chmod, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Env } from '../src/config/env.ts';
import { createLog } from '../src/config/log.ts';
import { WEBHOOK_PATH } from '../src/domain/network/http.ts';
import type { RunStatus } from '../src/domain/run/states.ts';
import { startLocalGitHub } from '../src/local/github/github.ts';
import { type Script, startScriptedModel } from '../src/local/scripted-model.ts';
import { startBoth } from '../src/roles/commands.ts';
import type { Sql } from '../src/store/database.ts';
import { lastRunOn } from '../src/store/runs.ts';
import { removeFolder } from '../src/system/folders.ts';
import { Lifetime } from '../src/system/lifetime.ts';
import { noProgress } from '../src/system/progress.ts';
import { createSample } from './sample.ts';

export interface Thread {
  say(text: string): Promise<unknown>;
  until(status: RunStatus): Promise<void>;
}

/** Pullhand on embedded services, between the local GitHub and a scripted model, all in this process. */
export interface Harness {
  folder: string;
  db: Sql;
  origin: string;
  modelUrl: string;
  script: Script;
  /** Writes to repositories so far. */
  writes: { path: string; at: number }[];
  /** Opens an issue in a new repository with this many files, or with these. */
  openThread(fileCount?: number, files?: Record<string, string>): Promise<Thread>;
}

export const API_TOKEN = 'bench';
const SETTINGS = 'check: test -e log.txt\nmax_turns: 500\n';

export async function withHarness<Result>(work: (harness: Harness) => Promise<Result>): Promise<Result> {
  const lifetime = new Lifetime();
  try {
    const folder = await mkdtemp(join(tmpdir(), 'pullhand-bench-'));
    lifetime.defer(() => removeFolder(folder));
    await chmod(folder, 0o711);
    const writes: Harness['writes'] = [];
    const github = await startLocalGitHub({
      folder: join(folder, 'github'),
      slug: 'bot',
      intercept({ req: { method, path } }, next) {
        if (method !== 'GET' && path.includes('/repos/')) writes.push({ path, at: performance.now() });
        return next();
      },
    });
    lifetime.defer(github.close);
    const model = await startScriptedModel((request) => harness.script(request));
    lifetime.defer(model.close);
    const own = { PULLHAND_DATA_DIR: folder, PULLHAND_API_TOKEN: API_TOKEN, HOST: '127.0.0.1', PORT: '0' };
    const env = new Env({
      PATH: process.env.PATH,
      HOME: process.env.HOME,
      ...github.env,
      ...model.env,
      ...own,
    });
    const { db, origin } = await startBoth(env, lifetime, noProgress, createLog(env, 'error'));
    github.hub.webhookUrl = `${origin}${WEBHOOK_PATH}`;

    async function openThread(fileCount = 0, files = {}): Promise<Thread> {
      const person = `person${github.hub.repos.length}`;
      const repo = await createSample(github, `${person}/sample`, SETTINGS, fileCount, files);
      repo.writers.add(person);
      const issue = await github.hub.openIssue(repo, person, 'Keep a log', 'There is no log.');
      return {
        say: (text) => github.hub.comment(repo, issue, person, text),
        async until(status) {
          for (
            let run = await lastRunOn(db, repo.id, 1);
            run?.status !== status;
            run = await lastRunOn(db, repo.id, 1)
          ) {
            if (run?.endedAt) throw new Error(`The run ended as ${run.status}: ${run.errorMessage}`);
            await sleep(50);
          }
        },
      };
    }
    const harness: Harness = {
      folder,
      db,
      origin,
      writes,
      openThread,
      modelUrl: model.env.PULLHAND_MODEL_URL ?? '',
      script: () => Response.error(),
    };
    return await work(harness);
  } finally {
    await lifetime.close();
  }
}

/**
 * Runs one request to its end. Returns the milliseconds from the mention until GitHub is asked for the pull request.
 */
export async function timeToPullRequest(harness: Harness, thread?: Thread): Promise<number> {
  const { say, until } = thread ?? (await harness.openThread());
  const began = performance.now();
  await say('@bot do it');
  await until('passed');
  const opened = harness.writes.find(({ path, at }) => at > began && path.endsWith('/pulls'));
  if (!opened) throw new Error('The run passed without a pull request');
  return opened.at - began;
}
