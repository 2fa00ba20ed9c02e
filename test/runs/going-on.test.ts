import { headOf } from '../support/scenario.ts';
import { ask, built, FIX_GREETING, put, run } from '../support/script.ts';
import { eventually } from '../support/shared.ts';
import { useStack } from '../support/stack.ts';

const { test } = useStack();

test.concurrent("a question publishes none of a cancelled run's files, which `continue` still finds", async ({
  given,
  expect,
}) => {
  const build = [put('half.txt', 'half'), ask('Go on?'), built({ summary: 'It greets.' }), FIX_GREETING, built()];
  const s = await given({ script: { build } });
  const pull = await s.openPull({ 'a.txt': 'a' });
  await s.mention('rework it', { on: pull });
  await s.until('waiting');
  await s.mention('cancel', { on: pull });
  await s.until('cancelled');
  await s.mention('what does it do?', { on: pull });
  await s.until('passed', 1);
  expect(await s.changed('topic')).toEqual(['a.txt']);
  await s.says(/still unpublished/, pull);
  await s.mention('continue', { on: pull });
  await s.until('passed', 2);
  expect(await s.changed('topic')).toEqual(['a.txt', 'greet.sh', 'half.txt']);
});

test.concurrent('a number after `continue` picks an option of the question that timed out', async ({
  given,
  expect,
}) => {
  const build = [ask('Which word?', { options: ['Howdy', 'Hello there'] }), FIX_GREETING, built()];
  const s = await given({ settings: { reply_timeout: '1s' }, script: { build } });
  await s.mention();
  await s.until('timed_out');
  await s.mention('/continue 2');
  const { body } = await s.pull(1);
  expect(s.model.prompt('build')).toMatch(/Which word\?\n1\. Howdy\n2\. Hello there[\s\S]*the option: Hello there/);
  expect(body).toContain('- Which word?\n  - `maintainer`: Hello there');
});

test.concurrent("what the builder's run of the check leaves is named, and not published", async ({ given, expect }) => {
  const check = 'sleep 2; mkdir -p cov; date +%N > cov/$$-$(date +%N).html; sh check.sh';
  const build = [FIX_GREETING, run(check), put('cov/mine.html', 'Meant.'), built()];
  const s = await given({ settings: { check }, script: { build } });
  await s.mention();
  const pull = await s.pull();
  expect(await s.changed(headOf(pull))).toEqual(['cov/mine.html', 'greet.sh']);
  expect(pull.body).toMatch(/`cov\/[\d-]+\.html`: the check writes this file/);
});

test.concurrent('work that a writer threw away does not come back', async ({ given, expect }) => {
  const build = [put('half.txt', 'half'), ask('Go on?'), run('rm half.txt'), built(), FIX_GREETING, built()];
  const s = await given({ script: { build } });
  const pull = await s.openPull({ 'a.txt': 'a' });
  for (const [text, status, index] of [
    ['rework it', 'waiting', 0],
    ['cancel', 'cancelled', 0],
    ['drop that', 'passed', 1],
    ['fix it', 'passed', 2],
  ]) {
    await s.mention(text, { on: pull });
    await eventually(status, async () => (await s.runs())[index]?.status === status);
  }
  expect(await s.changed('topic')).toEqual(['a.txt', 'greet.sh']);
});
