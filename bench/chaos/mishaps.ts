import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpBindings } from '@hono/node-server';
import type { Context, MiddlewareHandler, Next } from 'hono';
import { Dice } from './dice.ts';

/** Longer than the wait before a retry, which therefore looks for the effect in vain. */
const LATE_MS = 4000;
/** Longer than any outage, so that calls are under way from before one until after it. */
const SLOW_REPLY_MS = 30_000;

const githubSays = (status: number, message: string, headers?: Record<string, string>): Response =>
  Response.json({ message }, { status, headers });

const GITHUB: Record<string, (c: Context, next: Next) => Promise<Response>> = {
  error: async () => githubSays(500, 'Server Error'),
  'rate limit': async () => githubSays(403, 'You have exceeded a secondary rate limit', { 'retry-after': '2' }),
  async 'lost answer'(c, next) {
    await next();
    (c.env as HttpBindings).incoming.socket.destroy();
    return c.res;
  },
  async 'late effect'(c, next) {
    // An edit that lands after the next one cannot be told from a person's, so only creations are late.
    if (c.req.method === 'POST') await c.req.text().then(() => void sleep(LATE_MS).then(next));
    return githubSays(504, 'We could not respond to your request in time.');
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

/** Makes some of GitHub's and the model's answers go wrong, while it is on. */
export class Mishaps {
  isOn = false;
  count = 0;
  readonly #dice: Dice;
  readonly #slowShare: number;

  constructor(seed: number, slowShare: number) {
    this.#slowShare = slowShare;
    this.#dice = new Dice(seed, 'mishaps');
  }

  #draw<Mishap>(kinds: Record<string, Mishap>, probability: number): Mishap | undefined {
    if (!this.isOn || !this.#dice.chance(probability)) return undefined;
    this.count++;
    return this.#dice.pick(Object.values(kinds));
  }

  readonly intercept: MiddlewareHandler = async (c, next) => {
    const mishap = this.#draw(GITHUB, c.req.method === 'GET' ? 0.03 : 0.12);
    return mishap ? mishap(c, next) : next();
  };

  /** Gives the answer that the model sends in place of its reply, if any, after the time that it takes. */
  async strikeModel(): Promise<Response | undefined> {
    await sleep(this.#draw({ slow: SLOW_REPLY_MS }, this.#slowShare) ?? this.#dice.between(0, 400));
    return this.#draw(MODEL, 0.08)?.();
  }
}
