import { readFileSync } from 'node:fs';
import { describe, expect, vi } from 'vitest';
import { WRITER } from '../support/scenario.ts';
import { built, FIX_GREETING } from '../support/script.ts';
import { posting, useStack } from '../support/stack.ts';

// This stands for the one line that a contributor adds to the index.
vi.mock('../../src/domain/pipelines/index.ts', async (original) => ({
  ...(await original()),
  ...(await import('./quick.ts')),
  fixDocs: { ...(await import('./quick.ts')).quick, input: { text: 'required' } },
}));

const { stack, test } = useStack();

async function expectQuickRun(s) {
  await s.pull();
  expect((await s.runs())[0].pipeline).toBe('quick');
  expect(s.model.of()[0].labels.stage).toBe('build');
  expect(s.model.prompt('build')).toContain('Be polite.');
}

describe.concurrent('a pipeline that is one new file and one line', () => {
  test('is the one that CONTRIBUTING.md shows', () => {
    const file = readFileSync('test/extending/quick.ts', 'utf8').replaceAll('../../src/domain/pipelines/', './');
    expect(readFileSync('CONTRIBUTING.md', 'utf8')).toContain(file);
  });

  test('is listed by help, and started by its command', async ({ given }) => {
    const s = await given();
    await s.mention('help');
    await s.says(/\/quick TEXT` \| Makes a small change, with no plan/);
    await s.mention('/quick Be polite.');
    await expectQuickRun(s);
  });

  test('may have any name, and its pull request takes later requests', async ({ given }) => {
    const s = await given({ script: { build: [FIX_GREETING, built(), built()] } });
    await s.mention('/FixDocs Be polite.');
    await s.pull();
    await s.mention('is that all?');
    await s.until('passed', 1);
    expect([(await s.runs()).map(({ pipeline }) => pipeline), s.repo.pulls.length]).toEqual([['fixDocs', 'revise'], 1]);
  });

  test('is started through the API', async ({ given }) => {
    const s = await given();
    const body = { repo: s.repo.fullName, task: 'Be polite.', pipeline: 'quick' };
    expect((await stack.api('/v1/runs', posting(body))).status).toBe(201);
    await expectQuickRun(s);
  });

  test("can be an automation's task", async ({ given }) => {
    const automation = { name: 'polite', on: 'issue_opened', task: '/quick Be polite.', max_budget_usd: 1 };
    const s = await given({ settings: { automations: [automation] } });
    await s.hub.openIssue(s.repo, WRITER, 'Rude', 'It is.');
    await expectQuickRun(s);
  });
});
