import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { audit, INVARIANTS } from '../../bench/chaos/audit.ts';
import { runChaos } from '../../bench/chaos/chaos.ts';
import { makeRequest, prepareRequests } from '../../bench/chaos/requests.ts';
import { newPost } from '../../src/local/github/repository.ts';
import { lastRunOn } from '../../src/store/runs.ts';
import { Lifetime } from '../../src/system/lifetime.ts';

const SHORT = {
  seed: 2876,
  size: 6,
  requestEveryMs: 500,
  faultEveryMs: 2000,
  minFaults: 4,
  slowShare: 0,
  settleTimeoutMs: 90_000,
};

const lifetime = new Lifetime();
let outcome;
beforeAll(async () => {
  outcome = await runChaos(SHORT, lifetime);
}, 400_000);
afterAll(() => lifetime.close());

const broken = (findings) => Object.entries(findings).filter(([, cases]) => cases.length);

test('a short chaos run breaks no invariant', () => {
  expect(broken(outcome.findings)).toEqual([]);
  const blows = outcome.finalState.outages.map(({ fault, member }) => `${fault} ${member}`);
  expect(blows.sort()).toEqual(['freeze worker2', 'kill postgres', 'kill valkey', 'kill worker1']);
  expect(outcome.finalState.requests[0].repo.pulls).toHaveLength(5);
});

test('with Temporal down, a mention is accepted, and runs when it is back', async () => {
  const { github, temporal, db } = outcome.finalState.cluster;
  const [request] = await prepareRequests(github, 1, 'other');
  await temporal.kill();
  const { id } = await makeRequest(github, request);
  expect(github.hub.attempts.find(({ body }) => JSON.parse(body).comment?.id === id).status_code).toBe(200);
  const status = async () => (await lastRunOn(db, request.repo.id, request.issue.number))?.status;
  await expect.poll(status).toBe('pending');
  await temporal.start();
  await expect.poll(status).toBe('passed');
  expect(request.repo.pulls).toHaveLength(1);
});

test('each invariant notices when it is broken', async () => {
  const { cluster, valkey, requests, calls } = outcome.finalState;
  const [{ repo, issue }] = requests;
  const { branch } = await lastRunOn(cluster.db, repo.id, issue.number);
  const [main, head] = await Promise.all([repo.head(), repo.head(branch)]);
  const file = { path: 'a.log', mode: '100644', sha: await repo.writeBlob('one\none\ntwo\n') };
  const commit = await repo.writeCommit(await repo.writeTree(head, [file]), [head], 'Again');

  const [waiting] = await prepareRequests(cluster.github, 1, 'third');
  await cluster.github.hub.comment(waiting.repo, waiting.issue, waiting.person, '@bot /plan');
  await cluster.db.rows(`UPDATE inbox SET state = 'failed' WHERE id = 1`);
  await repo.git(['update-ref', `refs/heads/${branch}`, commit]);
  await repo.git(['update-ref', `refs/heads/${branch}-2`, main]);
  await cluster.github.hub.openIssue(repo, 'bot[bot]', 'Again', '', { head: `${branch}-2`, base: 'main' });
  repo.comments.push({ ...newPost('bot[bot]', 'Starting.'), issue: issue.number });
  const again = { mark: 'again', worker: 'unharmed', at: Date.now(), hasFailed: false };
  calls.push({ ...calls[0], ...again }, { ...again, step: 'unstored' }, { ...again, step: 'unstored' });
  await mkdir(`${cluster.folder}/worker1/workspaces/stray`, { recursive: true });
  await valkey.zadd('pullhand:admission:pullhand:slots:system', 1, 'run');
  await valkey.set(`pullhand:repo:${repo.id}:pr_lock`, 'run');
  const stray = spawn(process.execPath, ['-e', 'process.stdin.resume()', `${cluster.folder}/worker1`]);
  lifetime.defer(() => stray.kill());
  await once(stray, 'spawn');
  process.kill((await cluster.servers[1].processes())[0].pid, 'SIGKILL');

  // Pullhand mends some of these by itself, so each need be seen only once.
  const unnoticed = new Set(Object.keys(INVARIANTS));
  await expect
    .poll(async () => {
      await cluster.db.rows(`UPDATE leases SET state = 'held'`);
      for (const [name] of broken(await audit(outcome.finalState))) unnoticed.delete(name);
      return [...unnoticed];
    })
    .toEqual([]);
});
