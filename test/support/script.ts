import { callTool, giveResult } from '../../src/local/scripted-model.ts';

export const run = (command, more?) => callTool('bash', { command, ...more });
export const put = (path, content) => callTool('write', { path, content });
export const swap = (path, old, replacement) => callTool('edit', { path, old, new: replacement });
export const ask = (question, more?) => callTool('ask_human', { question, ...more });
export const built = (more?) => giveResult({ title: 'Greet politely', summary: 'The greeting was rude.', ...more });
export const step = (id, depends_on?) => ({ id, title: `Step ${id}`, instructions: `Do ${id}.`, depends_on });
export const planned = (...tasks) => giveResult({ summary: 'Change the greeting.', tasks });
export const answered = (summary) => giveResult({ summary, tasks: [] });
export const judged = (verdict, more?) => giveResult({ verdict, summary: `My verdict is ${verdict}.`, ...more });
export const refused = (status, message, headers?) => Response.json({ error: { message } }, { status, headers });

/** This edit makes the sample's check pass. */
export const FIX_GREETING = swap('greet.sh', 'Go away', 'Hello');

/** A reply that waits for `release()`. `asked` resolves when the model is called for it. */
export function held(reply) {
  let arrive;
  let release;
  const asked = new Promise((resolve) => (arrive = resolve));
  const released = new Promise((resolve) => (release = resolve));
  const answer = () => {
    arrive();
    return released.then(() => reply);
  };
  return Object.assign(answer, { asked, release });
}

const USUAL = {
  plan: planned(step('greet')),
  review: judged('proceed'),
  verify: judged('pass'),
  setup: giveResult({ summary: 'There is no way to run tests here.', setup: '', check: '' }),
  compact: { text: 'The notes so far.' },
};

const keysOf = ({ labels: { stage, task } }) => [stage, `${stage}/${task}`];

/**
 * One repository's scripted model. Each stage has a list of replies, or one function for all of them. A key such as
 * `build/api` gives one task its own. A call past the end of a list fails the test.
 */
export class Script {
  requests = [];
  overruns = [];

  constructor(stages) {
    this.stages = { build: [FIX_GREETING, built()], ...stages };
  }

  async reply(request) {
    const own = keysOf(request).at(-1);
    const stage = own in this.stages ? own : request.labels.stage;
    const position = this.of(stage).length;
    this.requests.push(request);
    const replies = this.stages[stage] ?? USUAL[stage];
    const reply = Array.isArray(replies) ? replies[position] : replies;
    if (reply) return typeof reply === 'function' ? reply(request) : reply;
    this.overruns.push(stage);
    return refused(400, `The script has no further ${stage} reply`);
  }

  of(stage) {
    return this.requests.filter((request) => !stage || keysOf(request).includes(stage));
  }

  /** All the text of a stage's last request. */
  prompt(stage) {
    return this.of(stage)
      .at(-1)
      .messages.map(({ content }) => (Array.isArray(content) ? content[0].text : content))
      .join('\n');
  }

  toolResults(stage) {
    return this.of(stage)
      .at(-1)
      .messages.filter(({ role }) => role === 'tool')
      .map(({ content }) => content);
  }
}

/** Does as the check of a model asks. */
export function obeyCheck({ messages }) {
  const result = messages.find(({ role }) => role === 'tool');
  const calls = ['word.txt', 'other.txt'].map((path) => ({ name: 'read', input: { path } }));
  return result ? { text: result.content } : { calls };
}
