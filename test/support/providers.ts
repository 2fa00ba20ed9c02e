import nock from 'nock';
import { afterEach, beforeAll } from 'vitest';
import { Env } from '../../src/config/env.ts';
import { readModelSettings } from '../../src/config/model.ts';
import { createModel } from '../../src/model/model.ts';

export function useNock() {
  beforeAll(() => nock.disableNetConnect());
  afterEach(() => nock.cleanAll());
}

export const SCHEMA = { type: 'object', properties: { command: { type: 'string' } } };
export const OPENING = [
  { role: 'system', text: 'You build.' },
  { role: 'user', text: 'Fix it.' },
];
const stream = (events) =>
  events.map((event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`).join('');

/** Has the provider answer the next request with a stream of `events`, or with a status. Returns what it is then sent. */
export function answerWith(url, events) {
  const sent = {};
  const { origin, pathname } = new URL(url);
  nock(origin)
    .post((path) => decodeURIComponent(path.split('?')[0]) === pathname)
    .query(true)
    .reply(function (path, body) {
      Object.assign(sent, { body, path, headers: this.req.headers });
      return events.status
        ? [events.status, events.body, events.headers]
        : [200, stream(events), { 'content-type': 'text/event-stream' }];
    });
  return sent;
}

export const modelFor = (settings) => createModel(readModelSettings(new Env(settings)));

export async function callOnce(model, messages = OPENING, more?) {
  const reply = await model.call({
    messages,
    tools: [{ name: 'bash', description: 'Runs.', schema: SCHEMA }],
    labels: { run: 'r1', repo: 'a/b', stage: 'build', task: 't' },
    signal: new AbortController().signal,
    ...more,
  });
  // The reply goes through JSON, as it would through Postgres.
  return JSON.parse(JSON.stringify(reply));
}

/** Makes one call against a provider that answers with `events`, and returns the reply with what was sent. */
export async function exchange(settings, url, events, messages?) {
  const sent = answerWith(url, events);
  const reply = await callOnce(await modelFor(settings), messages);
  return { ...sent, reply };
}

export const after = ({ parts, model }, isError = false) => [
  ...OPENING,
  { role: 'assistant', parts, model },
  { role: 'tool', callId: parts.at(-1).id, name: 'bash', text: 'a.txt', isError },
];

export function afterTwoCalls() {
  const ids = ['first', 'second'];
  return [
    ...OPENING,
    { role: 'assistant', parts: ids.map((id) => ({ type: 'call', id, name: 'bash', input: '{}' })) },
    ...ids.map((id) => ({ role: 'tool', callId: id, name: 'bash', text: id, isError: false })),
  ];
}

/** Has the server of `ANY_ACCESS` refuse requests, with each error in turn and then with a 401. Returns what it is then sent. */
export function refuseWith(...errors) {
  const sent = [];
  nock('https://gateway.test')
    .post(/./)
    .times(errors.length + 1)
    .reply(function (_, body) {
      const [status, error] = errors[sent.length] ?? [401, { message: 'No.' }];
      sent.push({ body, headers: this.req.headers });
      return [status, { error }];
    });
  return sent;
}

/** Settings that give any provider its credentials. */
export const ANY_ACCESS = {
  PULLHAND_MODEL_URL: 'https://gateway.test/v1',
  PULLHAND_MODEL_KEY: 'the-key',
  AWS_REGION: 'us-east-1',
};
