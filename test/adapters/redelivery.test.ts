import { afterAll, beforeEach, expect, test } from 'vitest';
import { askForMissedDeliveries } from '../../src/app/redelivery.ts';
import { SILENT } from '../../src/domain/common/log.ts';
import { GitHubApp } from '../../src/github/app.ts';
import { startLocalGitHub } from '../../src/local/github/github.ts';
import { nextId } from '../../src/local/github/repository.ts';
import { openDatabase } from '../../src/store/database.ts';
import { migrate } from '../../src/store/migrate.ts';
import { recordRedeliveryCheck } from '../../src/store/redelivery.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { checkingRequests } from '../support/github-spec.ts';
import { createDatabase, scratchFolder } from '../support/shared.ts';

let pages = [];
let askedFor = [];
let refusals = [];
const lifetime = new Lifetime();
const { hub, app, close } = await startLocalGitHub({
  folder: scratchFolder(),
  slug: 'bot',
  intercept: checkingRequests(lifetime, async (c, next) => {
    const [, id] = c.req.path.match(/deliveries\/(\d+)/) ?? [];
    if (id) {
      askedFor.push(hub.attempts.find((attempt) => attempt.id === Number(id)).guid);
      return c.json({}, 202);
    }
    if (c.req.path.endsWith('/deliveries')) pages.push(Number(c.req.query('page') ?? 1));
    const refusal = pages.length === 50 ? refusals.pop() : undefined;
    return refusal ?? next();
  }),
});
const url = await createDatabase();
await migrate(url, 'migrations');
const db = openDatabase(url, SILENT);
const github = await GitHubApp.connect(`${hub.origin}/api/v3`, { appId: app.id, privateKey: app.privateKey });
afterAll(() => Promise.all([close(), db.close(), lifetime.close()]));
beforeEach(async () => {
  pages = [];
  askedFor = [];
  hub.attempts.length = 0;
  await db.rows('DELETE FROM delivery_look');
});

const ago = (minutes) => Date.now() - minutes * 60_000;
const attempt = (guid, status_code, minutes) =>
  hub.attempts.push({ id: nextId(), guid, status_code, delivered_at: new Date(ago(minutes)).toISOString() });
const search = () => askForMissedDeliveries({ db, github, log: SILENT });

test('a missed delivery is found behind any number of others, and a rate limit does not restart the search', async () => {
  attempt('missed', 0, 600);
  for (let index = 0; index < 10_100; index++) attempt(`fine${index}`, 200, 500);
  refusals = [Response.json({ message: 'API rate limit exceeded' }, { status: 403, headers: { 'retry-after': '1' } })];
  await search();
  expect([askedFor, pages.length, pages.slice(48, 52)]).toEqual([['missed'], 103, [49, 50, 50, 51]]);
});

test('deliveries are asked for in the order in which they were first sent, unless one arrived or was refused', async () => {
  for (const [guid, status] of Object.entries({ mention: 502, answer: 0, large: 413, late: 500 }))
    attempt(guid, status, 9);
  attempt('mention', 0, 5);
  attempt('late', 200, 5);
  await search();
  expect(askedFor).toEqual(['mention', 'answer']);
});

test('a search starts just before the previous search, however long ago that was', async () => {
  attempt('seen', 0, 2000);
  attempt('listed late', 0, 1010);
  attempt('new', 0, 100);
  await recordRedeliveryCheck(db, ago(1000));
  await search();
  expect(askedFor).toEqual(['listed late', 'new']);
  expect(await search()).toBe(0);
});
