import fc from 'fast-check';
import { expect, test } from 'vitest';
import { notesOf } from '../../src/domain/comments/notes.ts';
import { makeRequest } from '../../src/domain/run/request.ts';
import { parseComment } from '../../src/domain/thread/comment-grammar.ts';
import { MAX_UNASKED_RUNS, route } from '../../src/domain/thread/route.ts';

const notes = notesOf('bot');
const ISSUE = { number: 1, isPull: false, title: 'Rude', body: '', author: 'reporter' };
const PULL = { ...ISSUE, number: 2, isPull: true };
const at = (commentId) => ({ at: '2026-01-01T00:00:00Z', inboxId: 1, commentId });

const said = (body, more?) => ({
  ...parseComment(body, 'bot'),
  key: 'key',
  cause: 'mention',
  repo: { id: 1 },
  thread: ISSUE,
  author: 'writer',
  asOf: at(100),
  reviewThreads: [],
  ...more,
});

const FIRST = { cause: 'mention', requester: 'writer', thread: ISSUE, asOf: at(10) };
const runOf = (state, request?) => ({
  ...makeRequest({ ...FIRST, input: { text: 'Fix it', options: { maxTurns: 5, budget: 2 } }, ...request }),
  id: 'run',
  turns: 1,
  ...state,
});

const NEW = { runs: [], open: [], closed: [], hasAsked: false, taskIds: [] };
const question = (kind, more?) => ({
  id: 1,
  commentId: 50,
  content: { kind, persona: 'wren', text: 'Which?', options: [] },
  ...more,
});
function working(open = [], state?, request?) {
  const active = runOf({ status: 'running', ...state }, request);
  return { ...NEW, active, last: active, open, hasAsked: open.length > 0 };
}
function ended(state, more?) {
  const last = runOf(state);
  return { ...NEW, last, runs: [last], ...more };
}

const AUTOMATIC = { cause: 'automation', automation: 'triage', isUnasked: true, mayChange: false };
const PUSHED = { ...AUTOMATIC, thread: PULL, pipeline: 'verify', input: { head: 'abc' } };
const RERUN = { cause: 'rerun', thread: PULL, pipeline: 'verify', input: { head: 'abc' } };
const AFTER_PUSH = {
  ...NEW,
  last: runOf({ status: 'passed', issue: 2 }, PUSHED),
  runs: [runOf({ status: 'failed', issue: 2 }, { thread: PULL })],
};
const CLOSED = [{ runId: 'run', content: question('question').content }];
const OWN_PULL = ended({ status: 'passed', prNumber: 2 }, { ownPull: { thread: PULL, hasActiveRun: false } });
const REVIEW = { thread: PULL, cause: 'review', isUnasked: true };
const reviewed = Array.from({ length: MAX_UNASKED_RUNS }, () => runOf({ status: 'passed' }, REVIEW));

const starts = (pipeline, input = {}) => ({ kind: 'start', request: { pipeline, input } });
const forwards = (kind) => ({ kind: 'forward', inputs: [{ kind }] });
const replies = (text) => ({ kind: 'reply', text });

const TABLE = [
  ['a comment without a mention', said('Looks odd'), NEW, { kind: 'ignore' }],
  ['thanks', said('@bot thanks', { isThanks: true }), NEW, { kind: 'ignore' }],
  ['a request on an issue', said('@bot fix it'), NEW, starts('implement', { text: 'fix it' })],
  ['a request on a pull request', said('@bot fix it', { thread: PULL }), NEW, starts('revise')],
  ['a bad option', said('@bot --budget lots fix it'), NEW, replies(expect.stringContaining('budget'))],
  ['/verify on an issue', said('@bot /verify'), NEW, replies(notes.wrongThread('verify', 'pull request'))],
  ['/verify with words', said('@bot /verify now', { thread: PULL }), NEW, starts('verify', { text: '' })],
  [
    'words before /tests, and a path that has /tests/ in it',
    said('Use src/tests/a.js as a model.\n\n@bot /tests lib/b.js'),
    NEW,
    starts('tests', { text: 'Use src/tests/a.js as a model.\n\nlib/b.js' }),
  ],
  [
    'words before /review',
    said('Mind the locking. @bot /review', { thread: PULL }),
    NEW,
    starts('review', { text: 'Mind the locking.' }),
  ],
  ['help', said('@bot help'), working(), { kind: 'help' }],
  ['status with no run', said('@bot status'), NEW, replies(notes.noRun)],
  ['status', said('@bot status'), working(), { kind: 'status' }],
  ['cancel', said('@bot cancel'), working(), { kind: 'cancel', isLate: false }],
  ['a cancel older than the run', said('@bot cancel', { asOf: at(5) }), working(), { kind: 'cancel', isLate: true }],
  ['a mention during a run', said('@bot also this'), working(), forwards('steering')],
  ['a command during a run', said('@bot /tests'), working(), replies(notes.threadBusy)],
  ['a mention as a run ends', said('@bot also this'), working([], { closing: true }), { kind: 'postpone' }],
  ['an answer', said('The first'), working([question('question')]), forwards('answer')],
  [
    'a comment older than the question',
    said('Hm', { asOf: at(40) }),
    working([question('question')]),
    { kind: 'ignore' },
  ],
  [
    'a comment as a question is posted',
    said('Hm'),
    working([question('question', { commentId: null })]),
    { kind: 'postpone' },
  ],
  ['approve for a plan', said('@bot approve'), working([question('plan')]), forwards('approval')],
  ['approve for a question', said('@bot approve'), working([question('question')]), replies(notes.wantsAnswer)],
  ['approve with nothing open', said('@bot approve'), working(), replies(notes.nothingToApprove)],
  ['retry with no run', said('@bot retry'), NEW, replies(notes.nothingToRetry)],
  [
    'retry',
    said('@bot retry'),
    ended({ status: 'failed' }),
    starts('implement', { start: 'anew', options: { maxTurns: 5 } }),
  ],
  [
    'continue',
    said('@bot continue'),
    ended({ status: 'failed' }),
    starts('implement', { start: 'continue', text: 'Fix it', options: { maxTurns: undefined, budget: 2 } }),
  ],
  [
    'a request older than the last',
    said('@bot fix', { asOf: at(5) }),
    ended({ status: 'failed' }),
    replies(notes.lateRequest),
  ],
  ['a late answer to an active run', said('The first'), { ...working(), closed: CLOSED }, forwards('steering')],
  [
    'a late answer to a run that timed out',
    said('The first'),
    ended({ status: 'timed_out', errorCode: 'ReplyTimeout' }, { closed: CLOSED }),
    starts('implement', { text: expect.stringMatching(/^Fix it.*The first$/s), start: 'amended' }),
  ],
  [
    'a late answer to a run that passed',
    said('The first'),
    ended({ status: 'passed' }, { closed: CLOSED }),
    replies(notes.lateAnswer),
  ],
  [
    "a request during an automation's run",
    said('@bot fix it'),
    working([], {}, AUTOMATIC),
    { kind: 'await_run', cancelsIt: false },
  ],
  [
    'a request while an automation waits',
    said('@bot fix it'),
    working([question('question')], {}, AUTOMATIC),
    { kind: 'await_run', cancelsIt: true },
  ],
  [
    "an answer to an automation's question",
    said('The first'),
    working([question('question')], {}, AUTOMATIC),
    forwards('answer'),
  ],
  ['a request during a re-run', said('@bot fix it'), working([], {}, RERUN), { kind: 'await_run', cancelsIt: false }],
  [
    "a request while a push's run is queued",
    said('@bot fix it'),
    working([], { slot: 'queued' }, PUSHED),
    { kind: 'await_run', cancelsIt: false },
  ],
  [
    "a late answer during a push's run",
    said('The first'),
    { ...working([], { id: 'push' }, PUSHED), closed: CLOSED },
    { kind: 'await_run' },
  ],
  ['retry after a push', said('@bot retry'), AFTER_PUSH, starts('revise', { text: 'Fix it' })],
  ['continue after a push', said('@bot continue'), AFTER_PUSH, starts('revise', { start: 'continue' })],
  ['status after a push', said('@bot status'), AFTER_PUSH, { kind: 'status', run: { pipeline: 'verify' } }],
  ['a follow-up on the issue', said('@bot also this'), OWN_PULL, { kind: 'redirect', pull: PULL }],
  ['a follow-up with its own branch', said('@bot --branch other also this'), OWN_PULL, starts('implement')],
  ['a review', said('@bot rename it', REVIEW), NEW, starts('revise')],
  [
    'a review of a closed pull request',
    said('@bot rename it', REVIEW),
    { ...NEW, isClosed: true },
    { kind: 'acknowledge' },
  ],
  [
    'one review too many',
    said('@bot rename it', REVIEW),
    { ...NEW, runs: reviewed },
    replies(notes.tooManyReviews(MAX_UNASKED_RUNS)),
  ],
];

test.for(TABLE)('routes %s', ([, message, state, expected]) => {
  expect(route(message, state, notes)).toMatchObject(expected);
});

test('no message starts a run beside an active one, or is passed to a run that is ending', () => {
  const row = fc.constantFrom(...TABLE);
  fc.assert(
    fc.property(row, row, ([, message], [, , state]) => {
      const { kind } = route(message, state, notes);
      if (state.active) expect(kind).not.toBe('start');
      if (!state.active || state.active.closing) expect(kind).not.toBe('forward');
    }),
  );
});
