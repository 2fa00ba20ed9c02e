import nock from 'nock';
import { expect, test } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readModelChoices } from '../../src/config/model.ts';
import { isOwnSecret } from '../../src/config/names.ts';
import { PROVIDER_NAMES } from '../../src/domain/agent/model-settings.ts';
import { askServerWindow } from '../../src/model/server-window.ts';
import { ANY_ACCESS, callOnce, modelFor, refuseWith, useNock } from '../support/providers.ts';

useNock();

const read = (settings) => readModelChoices(new Env({ ...ANY_ACCESS, PULLHAND_MODEL: 'anthropic/a', ...settings }));

async function failureWith(provider, headers) {
  const model = await modelFor({ ...ANY_ACCESS, PULLHAND_MODEL: `${provider}/x`, PULLHAND_MODEL_HEADERS: headers });
  return callOnce(model).catch((error) => error);
}

test.for([...PROVIDER_NAMES])(
  "%s gets the operator's headers, and they follow no redirect elsewhere",
  async (provider) => {
    nock('https://gateway.test', { reqheaders: { 'x-team': 'core', 'x-tag': 'a, b==', 'x-pullhand-run': 'r1' } })
      .post(/./)
      .reply(307, '', { location: 'https://other.test/' });
    const other = nock('https://other.test').post('/').reply(500);
    const { message } = await failureWith(provider, 'X-Team = core, x-tag=a,x-tag=b==,');
    expect([message, other.isDone()]).toEqual([expect.stringContaining('redirects'), false]);
  },
);

test("a header replaces the provider's own of that name", async () => {
  const sent = refuseWith();
  await failureWith('openai', 'Authorization=Basic abc');
  expect(sent[0].headers.authorization).toBe('Basic abc');
});

test('a compatible server gets the headers when it is asked for its window', async () => {
  nock('https://gateway.test', { reqheaders: { 'x-team': 'core' } })
    .get('/v1/models')
    .reply(200, { data: [{ id: 'x', max_model_len: 9000 }] });
  const { usual } = read({ PULLHAND_MODEL: 'openai-compatible/x', PULLHAND_MODEL_HEADERS: 'x-team=core' });
  expect(await askServerWindow(usual)).toBe(9000);
});

test("a header's value is masked in an error, and counts as a secret", async () => {
  refuseWith([403, { message: 'Token_long-secret of team 1 is refused with 401.' }]);
  expect(await failureWith('openai-compatible', 'x-auth=Bearer long-secret,x-team=1')).toMatchObject({
    message: expect.stringContaining('PULLHAND_MODEL_HEADERS'),
    output: 'Token_[key] of team [key] is refused with 401.',
  });
  expect(isOwnSecret('PULLHAND_MODEL_HEADERS', 'x-team=1')).toBe(true);
});

test.for([
  ['Authorization: Bearer hidden==', /item 1 is not NAME=VALUE/],
  ['x-tag=a,hidden', /item 2 is not NAME=VALUE.*repeat a name/],
  ['hidden=', /item 1 is not NAME=VALUE/],
  ['x-a=hidden\nx-b=hidden', /item 1 has a line break/],
  ['x-a=“hidden”', /outside ASCII/],
  ['Content-Length=hidden', /Content-Length, which Pullhand sets itself/],
])('the headers %j are refused, and their values are not shown', ([headers, message]) => {
  const reading = () => read({ PULLHAND_MODEL_HEADERS: headers });
  expect(reading).toThrow(message);
  expect(reading).not.toThrow(/hidden/);
});

test("headers go only to the first model's server, and the workspace only to Anthropic's models", () => {
  const settings = { PULLHAND_MODEL_HEADERS: 'x-team=core', ANTHROPIC_WORKSPACE_ID: 'w1', OPENAI_API_KEY: 'k' };
  const workspace = { 'anthropic-workspace-id': 'w1' };
  const all = { ...workspace, 'x-team': 'core' };
  const { usual, others } = read({ ...settings, PULLHAND_ALLOWED_MODELS: 'anthropic/b,openai/c' });
  expect([usual, ...others].map(({ headers }) => headers)).toEqual([all, all, undefined]);

  const ofFallback = (more) => read({ ...settings, PULLHAND_MODEL_FALLBACK: 'anthropic/b', ...more }).fallback.headers;
  expect(ofFallback({})).toEqual(all);
  expect(ofFallback({ PULLHAND_MODEL_FALLBACK_URL: 'https://other.test', PULLHAND_MODEL_FALLBACK_KEY: 'k2' })).toEqual(
    workspace,
  );
  expect(ofFallback({ PULLHAND_MODEL_FALLBACK_HEADERS: 'Anthropic-Workspace-Id=w2' })).toEqual({
    'anthropic-workspace-id': 'w2',
  });
});
