import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, describe, expect } from 'vitest';
import { headOf } from '../support/scenario.ts';
import { built, FIX_GREETING, put } from '../support/script.ts';
import { eventually } from '../support/shared.ts';
import { useStack } from '../support/stack.ts';

const ANSWERS = {
  '/good': { status: 'success', metadata: { ticket: 7 } },
  '/bad': { status: 'failed', error: 'no ticket' },
  '/large': { status: 'success', metadata: 'x'.repeat(11_000) },
};
const received = [];
const server = createServer(async (request, response) => {
  received.push({ path: request.url, headers: request.headers, body: await text(request) });
  if (request.url === '/moved') response.writeHead(307, { location: '/elsewhere' });
  response.end(JSON.stringify(ANSWERS[request.url.split('?')[0]] ?? { status: 'success' }));
});
afterAll(() => server.close());

const { test } = useStack(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { PULLHAND_STEP_HOSTS: '127.0.0.1', PULLHAND_STEP_SECRET: 'step-secret' };
});
const remote = (path, host = '127.0.0.1') => ({
  name: 'gate',
  phase: 'pre-agent',
  url: `http://${host}:${server.address().port}${path}`,
});

describe.concurrent('custom steps', () => {
  test('run in the order of the sequence, and what they change is checked and published', async ({ given }) => {
    const steps = [remote('/good'), { name: 'stamp', phase: 'post-agent', run: 'sh greet.sh you > stamp' }];
    const sequence = ['context', 'gate', 'build', 'stamp', 'check', 'publish', 'finalize'];
    const s = await given({ hasAllStages: true, settings: { steps, sequence, check: 'test -e stamp' } });
    await s.mention();
    expect(await s.file(headOf(await s.pull()), 'stamp')).toBe('Hello, you\n');
    expect(s.model.of('plan')).toEqual([]);

    const [{ headers, body }, ...repeats] = received.filter(({ path }) => path === '/good');
    const digest = createHmac('sha256', 'step-secret').update(body).digest('hex');
    expect([headers['x-pullhand-signature-256'], repeats]).toEqual([`sha256=${digest}`, []]);
    expect(JSON.parse(body)).toMatchObject({ repo: s.repo.fullName, step: 'gate' });
  });

  test.for([
    ['a refusal', () => remote('/bad'), /no ticket/],
    ['a redirect', () => remote('/moved'), /redirects are not followed/],
    ['oversized metadata', () => remote('/large'), /too large/],
    ['another host', () => remote('/elsewhere', 'localhost'), /PULLHAND_STEP_HOSTS/],
    ['a timeout', () => ({ name: 'slow', phase: 'pre-agent', run: 'sleep 60', timeout: '1s' }), /`slow` failed/],
  ])('%s ends the run before any model call', async ([, step, cause], { given }) => {
    const s = await given({ hasAllStages: true, settings: { steps: [step()] } });
    await s.mention();
    await s.until('failed');
    await s.says(cause);
    expect([s.model.of(), received.filter(({ path }) => path === '/elsewhere')]).toEqual([[], []]);
  });

  test("results reach the agents, a failure goes back to the builder, and a late step gets the pull request's address", async ({
    given,
  }) => {
    const steps = [
      remote('/good?ticket'),
      { name: 'survey', phase: 'pre-agent', run: 'echo "3 files are legacy"' },
      { name: 'lint', phase: 'post-agent', run: 'test -e NEWS || { echo "NEWS is missing"; exit 3; }', fix: true },
      { name: 'preview', phase: 'post-publish', run: 'echo "at $PULLHAND_PR_URL"' },
      { ...remote('/announce'), name: 'announce', phase: 'post-publish' },
    ];
    const s = await given({
      hasAllStages: true,
      settings: { steps },
      script: { build: [FIX_GREETING, built(), put('NEWS', 'Polite.\n'), built()] },
    });
    await s.mention();
    const run = await s.until('passed');
    expect(await s.changed(run.branch)).toEqual(['NEWS', 'greet.sh']);
    expect(s.model.prompt('plan')).toMatch(/\{"ticket":7\}.*3 files are legacy/s);
    expect(s.model.prompt('build').match(/3 files are legacy|NEWS is missing\n\[exit code 3\]/g)).toHaveLength(2);
    expect(run.artifacts.map(({ content }) => content.output)).toContain(`at ${run.pr_url}`);
    expect(JSON.parse(received.find(({ path }) => path === '/announce').body).pr_url).toBe(run.pr_url);
  });

  test('a step that the builder cannot fix ends the run after its fix rounds', async ({ given }) => {
    const steps = [{ name: 'lint', phase: 'post-agent', run: 'exit 1', fix: true }];
    const s = await given({ settings: { steps, fix_rounds: 1 }, script: { build: [FIX_GREETING, built(), built()] } });
    await s.mention();
    expect([(await s.until('failed')).error_code, s.model.of('build').length]).toEqual(['StepFailed', 3]);
  });

  test('can be cancelled', async ({ given }) => {
    const s = await given({
      hasAllStages: true,
      settings: { steps: [{ name: 'slow', phase: 'pre-agent', run: 'sleep 600' }] },
    });
    await s.mention();
    await s.until('running');
    await eventually('the step to begin', async () => JSON.stringify(await s.events()).includes('"slow"'));
    await s.mention('cancel');
    await s.until('cancelled');
    expect(s.model.of()).toEqual([]);
  });

  test('an impossible order fails before any model call', async ({ given }) => {
    const s = await given({ hasAllStages: true, settings: { sequence: ['context', 'publish', 'build', 'finalize'] } });
    await s.mention();
    expect([(await s.until('failed')).error_code, s.model.of()]).toEqual(['InvalidStepSequence', []]);
  });
});
