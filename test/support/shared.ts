import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { inject } from 'vitest';

export const shared = inject('shared');

const uniqueName = () => `t${randomUUID().slice(0, 8)}`;

export function scratchFolder() {
  const folder = join(shared.root, uniqueName());
  mkdirSync(folder);
  return folder;
}

export async function createDatabase() {
  const name = uniqueName();
  const client = new pg.Client(shared.addresses.DATABASE_URL);
  await client.connect();
  await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
  return shared.addresses.DATABASE_URL.replace(/postgres$/, name);
}

/** Gives the first truthy value of `probe`. */
export async function eventually(what, probe, seconds = 90) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(50)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}
