import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext } from 'playwright-core';
import { createClient, followOutput } from '../src/client/index.ts';
import { runPath } from '../src/domain/network/http.ts';
import { callTool } from '../src/local/scripted-model.ts';
import { Shell } from '../src/workspace/shell.ts';
import { withBrowser } from './browser.ts';
import { type Figure, median } from './figure.ts';
import { API_TOKEN, type Harness, timeToPullRequest, withHarness } from './harness.ts';
import { BUILT, commandAt, scriptWith, stepOf } from './script.ts';

const LINES = 40;
/** Prints lines that hold the time of printing. The pauses are random, so that they do not align with any timer. */
const TIMED_LINES = `for n in $(seq ${LINES}); do echo "printed $(date +%s%3N)."; sleep 0.$((100 + RANDOM % 400)); done`;
/** Prints 23 MB of short lines over a second or more. The command differs at each step, to avoid loop detection. */
const floodAt = (step: number): string => `for n in $(seq 10); do seq 350000; sleep 0.1; done; echo ${step}`;

declare const document: { body: { textContent: string } };
declare const MutationObserver: new (notify: () => void) => { observe(node: object, options: object): void };

/** Runs in the page. Resolves to each line's milliseconds from its printing until it was in the page. */
const delaysOf = (count: number): Promise<number[]> =>
  new Promise((resolve) => {
    const delays = new Map<number, number>();
    new MutationObserver(() => {
      for (const [, printed] of document.body.textContent.matchAll(/printed (\d+)\./g))
        if (!delays.has(Number(printed))) delays.set(Number(printed), Date.now() - Number(printed));
      if (delays.size === count) resolve([...delays.values()]);
    }).observe(document.body, { subtree: true, childList: true, characterData: true });
  });

async function timeLines(harness: Harness, context: BrowserContext): Promise<Figure[]> {
  const page = await context.newPage();
  let delays: Promise<number[]> | undefined;
  harness.script = scriptWith(async (request) => {
    if (stepOf(request)) return BUILT;
    await page.goto(runPath(request.labels.run ?? ''));
    await page.locator('.stages li').first().waitFor();
    delays = page.evaluate(delaysOf, LINES);
    return callTool('bash', { command: `touch log.txt; ${TIMED_LINES}` });
  });
  await timeToPullRequest(harness);
  const measured = await Promise.race([delays, sleep(5000)]);
  if (!measured) throw new Error('Not every line reached the page');
  return [
    { name: 'From a line of output to an open page', value: median(measured), unit: 'ms', atMost: 1000 },
    { name: 'The slowest of those lines', value: Math.max(...measured), unit: 'ms' },
  ];
}

/** Whether a step has live output. Pairs of steps, one of which changes a file, go: with, without, without, with. */
const isShown = (step: number): boolean => [0, 3].includes(Math.floor(step / 2) % 4);

/** Runs one build whose output a client follows. Half of its commands lose their label, and so their live output. */
async function compareSteps(
  harness: Harness,
  name: string,
  count: number,
  commandOf: (step: number) => string,
): Promise<Figure[]> {
  const client = createClient({ url: harness.origin, token: API_TOKEN });
  const follow = async (runId: string): Promise<void> => {
    for await (const _ of followOutput(client, runId));
  };
  let following: Promise<void> | undefined;
  const times: number[] = [];
  harness.script = scriptWith((request) => {
    following ??= follow(request.labels.run ?? '');
    times.push(performance.now());
    const step = stepOf(request);
    // The first step also makes the workspace, and is not measured.
    if (step === 0) return callTool('bash', { command: 'touch log.txt' });
    return step <= count ? callTool('bash', { command: commandOf(step - 1) }) : BUILT;
  });
  const { run } = Shell.prototype;
  Shell.prototype.run = function (command) {
    return run.call(this, { ...command, label: isShown(times.length - 2) ? command.label : undefined });
  };
  try {
    await timeToPullRequest(harness);
    await following;
  } finally {
    Shell.prototype.run = run;
  }
  const pairs = Array.from({ length: count / 2 }, (_, pair) => 2 * pair);
  const stepMs = (shown: boolean): number =>
    median(
      pairs
        .filter((step) => isShown(step) === shown)
        .map((step) => ((times[step + 3] ?? Number.NaN) - (times[step + 1] ?? Number.NaN)) / 2),
    );
  return [
    { name: `${name}, without live output`, value: stepMs(false), unit: 'ms' },
    { name: 'With live output, against without', value: stepMs(true) / stepMs(false), unit: 'times', atMost: 1.1 },
  ];
}

export const output = (): Promise<Figure[]> =>
  withHarness(async (harness) => [
    ...(await withBrowser(harness, (context) => timeLines(harness, context))),
    ...(await compareSteps(harness, 'A quick step', 160, commandAt)),
    ...(await compareSteps(harness, 'A step that prints 23 MB', 16, floodAt)),
  ]);
