import type { BrowserContext } from 'playwright-core';
import { runPath } from '../src/domain/network/http.ts';
import { callTool } from '../src/local/scripted-model.ts';
import { withBrowser } from './browser.ts';
import { type Figure, median, millisecondsOf } from './figure.ts';
import { type Harness, withHarness } from './harness.ts';

const ROUNDS = 7;

/** Each view, with a selector that matches once it is drawn. */
const VIEWS = {
  progress: { path: '', drawn: '.stages li' },
  timeline: { path: '/timeline', drawn: '.track a' },
  conversation: { path: '/conversation', drawn: '.call .output' },
};

declare const document: { querySelector(selector: string): { checkVisibility(options: object): boolean } | null };

/** Runs in the page. It is a function because the content security policy rejects a condition given as a string. */
const isDrawn = (selector: string): boolean | undefined =>
  document.querySelector(selector)?.checkVisibility({ visibilityProperty: true });

/** Makes a real run that waits after one command, then copies that command's two events until there are `events`. */
async function runWith(harness: Harness, events: number): Promise<string> {
  const replies = [callTool('bash', { command: 'seq 400' }), callTool('ask_human', { question: 'Go on?' })];
  harness.script = () => replies.shift() ?? Response.error();
  const thread = await harness.openThread();
  await thread.say('@bot do it');
  await thread.until('waiting');
  const [run] = await harness.db.rows<{ id: string }>('SELECT id FROM runs ORDER BY created_at DESC');
  await harness.db.rows(
    `WITH step AS (SELECT DISTINCT ON (type) * FROM events
                   WHERE run_id = $1 AND type IN ('model_reply', 'tool_result') ORDER BY type, id),
          copies AS (INSERT INTO events (run_id, id, type, conversation, data, created_at)
                     SELECT $1, n, type, conversation, data, now() + n * interval '1 s'
                     FROM runs, generate_series(last_event + 1, $2) AS n, step
                     WHERE runs.id = $1 AND (type = 'model_reply') = (n % 2 = 1))
     UPDATE runs SET last_event = $2 WHERE id = $1`,
    [run?.id, events],
  );
  return run?.id ?? '';
}

/** Measures the scripts' size as transferred, with an empty cache. */
async function scriptKilobytes(context: BrowserContext): Promise<number> {
  const page = await context.newPage();
  const sizes: Promise<{ responseBodySize: number }>[] = [];
  page.on('requestfinished', (request) => {
    if (request.resourceType() === 'script') sizes.push(request.sizes());
  });
  await page.goto('/');
  await page.locator('.run-row').first().waitFor();
  await page.close();
  if (!sizes.length) throw new Error('The page loaded no script');
  return (await Promise.all(sizes)).reduce((sum, { responseBodySize }) => sum + responseBodySize / 1000, 0);
}

/** Times each view with the script already cached, since loading it would hide the difference. */
async function timeViews(context: BrowserContext, short: string, long: string): Promise<Figure[]> {
  const page = await context.newPage();
  const figures: Figure[] = [];
  for (const [name, { path, drawn }] of Object.entries(VIEWS)) {
    async function open(id: string): Promise<number> {
      await page.goto('about:blank');
      return millisecondsOf(async () => {
        await page.goto(runPath(id) + path, { waitUntil: 'commit' });
        // This checks at every frame, whereas a locator would poll less and less often.
        await page.waitForFunction(isDrawn, drawn);
      });
    }
    await open(short);
    const few: number[] = [];
    const many: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      few.push(await open(short));
      many.push(await open(long));
    }
    figures.push(
      { name: `Opening the ${name} of a run with 500 events`, value: median(few), unit: 'ms' },
      { name: 'With 5,000 events, against 500', value: median(many) / median(few), unit: 'times', atMost: 2 },
    );
  }
  return figures;
}

export const inspector = (): Promise<Figure[]> =>
  withHarness(async (harness) => {
    const short = await runWith(harness, 500);
    const long = await runWith(harness, 5000);
    return withBrowser(harness, async (context) => [
      { name: 'Compressed script for the first page', value: await scriptKilobytes(context), unit: 'KB', atMost: 300 },
      ...(await timeViews(context, short, long)),
    ]);
  });
