import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpBindings } from '@hono/node-server';
import type { Context, MiddlewareHandler, Next } from 'hono';
import { cutOff } from '../../src/local/github/misbehaving.ts';
import { SeededRandom } from './random.ts';

/** The delay of a late write. It exceeds the backoff, so the retry's lookup does not find the write. */
const LATE_MS = 4000;
/** A slow reply outlasts any outage, so that some calls are in progress from before one until after it. */
const SLOW_REPLY_MS = 30_000;

const githubError = (status: number, message: string, headers?: Record<string, string>): Response =>
  Response.json({ message }, { status, headers });

const GITHUB: Record<string, (c: Context, next: Next) => Promise<Response>> = {
  error: async () => githubError(500, 'Server Error'),
  'rate limit': async () => githubError(403, 'You have exceeded a secondary rate limit', { 'retry-after': '2' }),
  async 'lost answer'(c, next) {
    await next();
    (c.env as HttpBindings).incoming.socket.destroy();
    return c.res;
  },
  async 'cut-off answer'(c, next) {
    await next();
    if (c.res.body) c.res = await cutOff(c, c.res);
    return c.res;
  },
  async 'too quick'(c, next) {
    if (c.req.method === 'POST')
      return githubError(422, 'Validation Failed: was submitted too quickly', { 'retry-after': '2' });
    await next();
    return c.res;
  },
  async 'late write'(c, next) {
    // Delay only creations: an edit that lands after a later edit would look like a person's.
    if (c.req.method === 'POST') await c.req.text().then(() => void sleep(LATE_MS).then(next));
    return githubError(504, 'We could not respond to your request in time.');
  },
};

const MODEL: Record<string, () => Response> = {
  error: () => Response.json({ error: { message: 'Overloaded' } }, { status: 529 }),
  'rate limit': () =>
    Response.json({ error: { message: 'Slow down' } }, { status: 429, headers: { 'retry-after': '1' } }),
  'lost reply': () =>
    new Response('data: {"choices":[{"delta":{"content":"Half a"}}]}\n\n', {
      headers: { 'content-type': 'text/event-stream' },
    }),
};

/** Injects faults into some responses of GitHub and the model, while `isOn` is set. */
export class ResponseFaults {
  isOn = false;
  count = 0;
  readonly #random: SeededRandom;
  readonly #slowShare: number;

  constructor(seed: number, slowShare: number) {
    this.#slowShare = slowShare;
    // The name is part of the seed, so renaming it changes the faults that a given seed produces.
    this.#random = new SeededRandom(seed, 'mishaps');
  }

  #draw<Fault>(kinds: Record<string, Fault>, probability: number): Fault | undefined {
    if (!this.isOn || !this.#random.chance(probability)) return undefined;
    this.count++;
    return this.#random.pick(Object.values(kinds));
  }

  readonly intercept: MiddlewareHandler = async (c, next) => {
    const inject = this.#draw(GITHUB, c.req.method === 'GET' ? 0.03 : 0.12);
    return inject ? inject(c, next) : next();
  };

  /** Waits as long as a model call takes, then returns a faulty response to send instead of the reply, if any. */
  async modelFault(): Promise<Response | undefined> {
    await sleep(this.#draw({ slow: SLOW_REPLY_MS }, this.#slowShare) ?? this.#random.between(1000, 1400));
    return this.#draw(MODEL, 0.08)?.();
  }
}
