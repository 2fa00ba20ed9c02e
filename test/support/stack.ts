import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test as plainTest } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { createLog } from '../../src/config/log.ts';
import { BACKOFF_MS } from '../../src/domain/run/retries.ts';
import { startLocalGitHub } from '../../src/local/github/github.ts';
import { startScriptedModel } from '../../src/local/scripted-model.ts';
import { startBoth } from '../../src/roles/commands.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { noProgress } from '../../src/system/progress.ts';
import { checkingRequests } from './github-spec.ts';
import { Scenario } from './scenario.ts';
import { createDatabase, scratchFolder, shared } from './shared.ts';

// A worker in this process then retries during an outage every 2 s, and not up to every 30 s.
Object.assign(BACKOFF_MS, { most: BACKOFF_MS.first });

export const API_TOKEN = 'test-token';
const SLUG = 'helper';

/** The local GitHub and the scripted model, with the settings that put Pullhand between them. */
export async function startStandIns(lifetime) {
  const folder = scratchFolder();
  const scenarios = new Map();
  const intercept = checkingRequests(lifetime, (c, next) => {
    const [, name, rest = ''] = decodeURIComponent(c.req.path).match(/^\/api\/v3\/repos\/([^/]+\/[^/]+)(.*)/) ?? [];
    return scenarios.get(name)?.intercept(`${c.req.method} ${rest}`, c, next) ?? next();
  });
  const github = await startLocalGitHub({ folder: join(folder, 'github'), slug: SLUG, intercept });
  const model = await startScriptedModel((request) => scenarios.get(request.labels.repo).model.reply(request));
  lifetime.defer(github.close);
  lifetime.defer(model.close);
  const settings = {
    ...shared.addresses,
    ...github.env,
    ...model.env,
    DATABASE_URL: await createDatabase(),
    TEMPORAL_TASK_QUEUE: randomUUID(),
    PULLHAND_DATA_DIR: join(folder, 'data'),
    PULLHAND_API_TOKEN: API_TOKEN,
    // With the scripted usage, this price is one cent a call.
    PULLHAND_MODEL_PRICE: '0,100',
    // All tests share one writer.
    PULLHAND_MAX_RUNS_PER_USER: '100',
    PULLHAND_RUNS_PER_USER_HOUR: '1000',
    HOST: '127.0.0.1',
    PORT: '0',
    LOG_LEVEL: process.env.LOG_LEVEL ?? 'silent',
  };
  return { folder, github, hub: github.hub, scenarios, settings };
}

export function apiAt(origin) {
  return async (path, init = {}) => {
    const response = await fetch(origin + path, {
      ...init,
      headers: { authorization: `Bearer ${API_TOKEN}`, ...init.headers },
    });
    const text = await response.text();
    return {
      status: response.status,
      text,
      body: /json/.test(response.headers.get('content-type')) ? JSON.parse(text) : undefined,
    };
  };
}

export const posting = (body, headers?) => ({
  method: 'POST',
  body: typeof body === 'string' ? body : JSON.stringify(body),
  headers,
});

/** A `test` whose `given` makes a repository on `stack`, and checks afterwards what must hold for every run. */
export function testOn(stack) {
  return plainTest.extend({
    given: async ({ task: _ }, use) => {
      const made = [];
      await use(async (options) => {
        made.push(await Scenario.create(stack, options));
        return made.at(-1);
      });
      const secrets = [
        stack.settings.PULLHAND_MODEL_KEY,
        stack.hub.webhookSecret,
        API_TOKEN,
        ...stack.github.apps.grants.keys(),
      ];
      for (const { model, calls } of made) {
        expect(model.overruns, 'unscripted model calls').toEqual([]);
        const sent = JSON.stringify([model.requests, calls]);
        expect(
          secrets.filter((secret) => sent.includes(secret)),
          'credentials sent out',
        ).toEqual([]);
        expect(calls.filter(({ body }) => /"(force":true|author"|committer")/.test(body))).toEqual([]);
      }
    },
  });
}

/** Runs a server and a worker in this process for the file's tests. */
export function useStack(moreSettings = async () => ({})) {
  const lifetime = new Lifetime();
  const stack = {};
  beforeAll(async () => {
    Object.assign(stack, await startStandIns(lifetime));
    Object.assign(stack.settings, await moreSettings(stack));
    const env = new Env({ PATH: process.env.PATH, HOME: process.env.HOME, ...stack.settings });
    const pullhand = await startBoth(env, lifetime, noProgress, createLog(env));
    Object.assign(stack, { pullhand, db: pullhand.db, origin: pullhand.origin, api: apiAt(pullhand.origin) });
    stack.hub.webhookUrl = `${pullhand.origin}/api/github/webhooks`;
  });
  afterAll(() => lifetime.close());
  return { stack, test: testOn(stack) };
}
