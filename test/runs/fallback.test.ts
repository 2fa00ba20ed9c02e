import { afterAll } from 'vitest';
import { giveResult, startScriptedModel } from '../../src/local/scripted-model.ts';
import { built, FIX_GREETING, refused, step } from '../support/script.ts';
import { useStack } from '../support/stack.ts';

const asked = [];
const spare = await startScriptedModel(({ labels }) => {
  asked.push(labels);
  if (labels.stage === 'plan') return giveResult({ summary: 'A word.', tasks: [step('greet')] });
  return refused(400, 'prompt is too long');
});
afterAll(() => spare.close());

const { test } = useStack(async () => ({
  PULLHAND_MODEL_FALLBACK: 'openai-compatible/scripted',
  PULLHAND_MODEL_FALLBACK_URL: spare.env.PULLHAND_MODEL_URL,
  PULLHAND_MODEL_FALLBACK_PRICE: '0,0',
}));
const stagesAsked = ({ id }) => asked.filter(({ run }) => run === id).map(({ stage }) => stage);

test('the same model at another address is asked only while the first is down', async ({ given, expect }) => {
  const s = await given({ script: { plan: [refused(503, 'Down')] } });
  await s.mention();
  expect(stagesAsked(await s.until('passed'))).toEqual(['plan']);
});

test('a task that is too long for the fallback waits for the first model', async ({ given, expect }) => {
  const s = await given({ hasAllStages: true, script: { build: [refused(503, 'Down'), FIX_GREETING, built()] } });
  await s.mention();
  expect(stagesAsked(await s.until('passed'))).toContain('build');
});
