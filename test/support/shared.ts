import { randomInt, randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import getPort from 'get-port';
import pg from 'pg';
import { inject } from 'vitest';

export const shared = inject('shared');

const uniqueName = () => `t${randomUUID().slice(0, 8)}`;

export function scratchFolder() {
  const folder = join(shared.root, uniqueName());
  mkdirSync(folder);
  return folder;
}

/** Returns a port that stays free. It is below those that the system hands out, which another test could be given. */
export const unusedPort = () => getPort({ port: Array.from({ length: 10 }, () => randomInt(20_000, 30_000)) });

export async function createDatabase() {
  const name = uniqueName();
  const client = new pg.Client(shared.addresses.DATABASE_URL);
  await client.connect();
  await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
  return shared.addresses.DATABASE_URL.replace(/postgres$/, name);
}

/** Polls `probe`, and returns its first truthy value. */
export async function eventually(what, probe, seconds = 90) {
  const began = Date.now();
  // Poll less often as time goes by, since a probe takes processor time from the work that it waits for.
  for (let waited = 0; waited < seconds * 1000; waited = Date.now() - began) {
    const value = await probe();
    if (value) return value;
    await sleep(Math.min(25 + waited / 10, 400));
  }
  throw new Error(`Gave up waiting for ${what}`);
}
