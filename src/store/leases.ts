import { createHash } from 'node:crypto';
import { stringify } from 'safe-stable-stringify';
import type { RegisteredEnvironment } from '../domain/execution/environments.ts';
import {
  type EnvironmentState,
  type Grant,
  type Holder,
  isSuperseded,
  LEASE_SECONDS,
  LEASE_TRANSITIONS,
  type Lease,
  type LeaseRequest,
  type LeaseState,
  OCCUPYING,
} from '../domain/execution/leases.ts';
import { sourcesOf } from '../domain/run/states.ts';
import type { Sql } from './database.ts';
import { lockEnvironment } from './environments.ts';

/** A worker that has not reported for this long loses its environments, and a waiting holder loses its turn. */
const SILENT_SECONDS = 10;

const GRANTED = 'id = $1 AND epoch = $2 AND token = $3';
const HELD_BY = 'run_id = $1 AND holder = $2 AND leases.environment = $3';
const IS_SILENT = `seen_at < now() - interval '${SILENT_SECONDS} seconds'`;
const TAKEN = 'token = gen_random_uuid(), seen_at = now(), is_wanted = false';

const ofGrant = ({ id, epoch, token }: Grant): unknown[] => [id, epoch, token];
const ofHolder = ({ runId, holder, environment }: Holder): unknown[] => [runId, holder, environment];
const isIn = (states: LeaseState[]): string => `state IN (${states.map((state) => `'${state}'`).join(', ')})`;
const expiry = (state: keyof typeof LEASE_SECONDS): string => `now() + interval '${LEASE_SECONDS[state]} seconds'`;

/** Changes leases' state by compare-and-swap from the states that may lead to `state`. Returns the ids that changed. */
async function move(sql: Sql, state: LeaseState, where: string, values: unknown[], more = ''): Promise<number[]> {
  const expires = state === 'reserved' || state === 'active' ? expiry(state) : 'NULL';
  const moved = await sql.rows<{ id: number }>(
    `UPDATE leases SET state = '${state}', expires_at = ${expires} ${more && `, ${more}`}
     WHERE ${isIn(sourcesOf(LEASE_TRANSITIONS, state))} AND ${where} RETURNING id`,
    values,
  );
  return moved.map(({ id }) => id);
}

function releaseWhere(database: Sql, where: string, values: unknown[]): Promise<number[]> {
  return database.transaction(async (sql) => {
    const ids = await move(sql, 'released', where, values, 'worker = NULL');
    if (ids.length) await sql.rows('UPDATE environment_snapshots SET content = NULL WHERE lease_id = ANY ($1)', [ids]);
    return ids;
  });
}

export async function findLease(sql: Sql, holder: Holder): Promise<Lease | undefined> {
  const [lease] = await sql.rows<Lease>(
    `SELECT leases.id, epoch, token, leases.environment, kind, settings, state, round, worker
     FROM leases JOIN environment_images AS image ON image.id = image_id WHERE ${HELD_BY}`,
    ofHolder(holder),
  );
  return lease;
}

async function ensureImage(sql: Sql, { name, kind, settings }: RegisteredEnvironment): Promise<number | undefined> {
  const digest = createHash('sha256')
    .update(stringify([kind, settings]))
    .digest('hex');
  const [image] = await sql.rows<{ id: number }>(
    `INSERT INTO environment_images (environment, digest, kind, settings) VALUES ($1, $2, $3, $4)
     ON CONFLICT (environment, digest) DO UPDATE SET kind = $3 RETURNING id`,
    [name, digest, kind, JSON.stringify(settings)],
  );
  return image?.id;
}

/** Ends the leases of the task's earlier attempts. Returns false if the request is itself from an earlier attempt. */
async function supersede(sql: Sql, { runId, task, epoch }: LeaseRequest): Promise<boolean> {
  if (!epoch) return true;
  const values = [runId, task, epoch];
  await releaseWhere(sql, 'run_id = $1 AND task = $2 AND attempt < $3', values);
  return !(await sql.rows('SELECT FROM leases WHERE run_id = $1 AND task = $2 AND attempt > $3', values)).length;
}

/** Locks the holder's lease. A new one gets the task's earlier image, so that a verifier has what its builder had. */
async function ensureLease(
  sql: Sql,
  request: LeaseRequest,
  registered: RegisteredEnvironment,
): Promise<Lease | undefined> {
  const locked = await sql.rows(`SELECT FROM leases WHERE ${HELD_BY} FOR UPDATE`, ofHolder(request));
  if (!locked.length)
    await sql.rows(
      `INSERT INTO leases (run_id, holder, environment, task, attempt, round, image_id) VALUES ($1, $2, $3, $4, $5, $6,
         coalesce((SELECT min(image_id) FROM leases WHERE run_id = $1 AND environment = $3 AND task = $4), $7))`,
      [
        ...ofHolder(request),
        request.task ?? null,
        request.epoch ?? null,
        request.round,
        await ensureImage(sql, registered),
      ],
    );
  return findLease(sql, request);
}

/** Whether the environment has capacity for this lease. Older leases that wait come first. */
async function hasCapacity(sql: Sql, { id }: Lease, { name, capacity }: RegisteredEnvironment): Promise<boolean> {
  const ahead = await sql.rows(
    `SELECT FROM leases WHERE environment = $1
       AND (${isIn(OCCUPYING)} OR (state = 'waiting' AND id < $2 AND NOT ${IS_SILENT}))`,
    [name, id],
  );
  return ahead.length < capacity;
}

export type Reservation = Lease | 'full' | 'stale' | 'unknown';

/**
 * Reserves capacity for `worker` to start the environment in. At capacity the lease waits, and keeps its position in
 * the queue for as long as it asks again. A lease that is already active is returned as it is.
 */
export function reserve(database: Sql, request: LeaseRequest, worker: string): Promise<Reservation> {
  const { environment, round } = request;
  return database.transaction(async (sql) => {
    const registered = await lockEnvironment(sql, environment);
    if (!registered) return 'unknown';
    const isCurrent = await supersede(sql, request);
    if (!isCurrent) return 'stale';
    await move(sql, 'expired', 'environment = $1 AND expires_at < now()', [environment]);
    const own = await ensureLease(sql, request, registered);
    if (!own || isSuperseded(own, round)) return 'stale';
    if (own.state === 'active') {
      await sql.rows('UPDATE leases SET round = $2 WHERE id = $1', [own.id, round]);
      return { ...own, round };
    }
    if (own.state !== 'reserved' && !(await hasCapacity(sql, own, registered))) {
      await move(sql, 'waiting', 'id = $1', [own.id, round], 'round = $2, seen_at = now()');
      return 'full';
    }
    const renewed = `epoch = epoch + 1, round = $2, worker = $3, ${TAKEN}`;
    await move(sql, 'reserved', 'id = $1', [own.id, round, worker], renewed);
    return (await findLease(sql, request)) ?? 'stale';
  });
}

export function waitsOf(sql: Sql, runId: string): Promise<{ environment: string; task: string | null }[]> {
  return sql.rows("SELECT environment, task FROM leases WHERE run_id = $1 AND state = 'waiting' ORDER BY id", [runId]);
}

/** Activates the lease once its environment has started. Returns false if the reservation was lost meanwhile. */
export async function commit(sql: Sql, grant: Grant): Promise<boolean> {
  return (await move(sql, 'active', GRANTED, ofGrant(grant))).length > 0;
}

/** Frees the capacity of a lease whose environment did not start. */
export async function abandon(sql: Sql, grant: Grant): Promise<void> {
  await move(sql, 'expired', GRANTED, ofGrant(grant));
}

/**
 * Records that these leases' environments still run, and renews those that are in use. Returns the tokens that are
 * still valid.
 */
export function report(sql: Sql, running: Grant[], inUse: Grant[]): Promise<{ token: string; isWanted: boolean }[]> {
  return sql.rows(
    `UPDATE leases SET seen_at = now(), expires_at = CASE WHEN token <> ALL ($2) THEN expires_at
       WHEN state = 'active' THEN ${expiry('active')} ELSE ${expiry('reserved')} END
     WHERE id = ANY ($3) AND token = ANY ($1) AND ${isIn(OCCUPYING)} RETURNING token, is_wanted AS "isWanted"`,
    [running.map(({ token }) => token), inUse.map(({ token }) => token), running.map(({ id }) => id)],
  );
}

/** Renews the lease. Returns false for a grant that is no longer valid. */
export const renew = async (sql: Sql, grant: Grant): Promise<boolean> =>
  (await report(sql, [grant], [grant])).length > 0;

/**
 * Moves an active lease to `worker`, and returns its new token. If another worker still runs it, asks that worker to
 * stop.
 */
export async function takeOver(sql: Sql, grant: Grant, worker: string): Promise<string | undefined> {
  const [taken] = await sql.rows<{ token: string }>(
    `UPDATE leases SET worker = $4, ${TAKEN} WHERE ${GRANTED} AND state = 'active'
       AND (worker IS NULL OR worker = $4 OR ${IS_SILENT}) RETURNING token`,
    [...ofGrant(grant), worker],
  );
  if (!taken)
    await sql.rows(`UPDATE leases SET is_wanted = true WHERE ${GRANTED} AND state = 'active'`, ofGrant(grant));
  return taken?.token;
}

/** Detaches the lease from its worker, which has stopped the environment and stored its state. */
export async function detachWorker(sql: Sql, grant: Grant): Promise<void> {
  await sql.rows(`UPDATE leases SET worker = NULL WHERE ${GRANTED} AND ${isIn(OCCUPYING)}`, ofGrant(grant));
}

export async function hold(sql: Sql, request: LeaseRequest): Promise<boolean> {
  return (await move(sql, 'held', `${HELD_BY} AND round = $4`, [...ofHolder(request), request.round])).length > 0;
}

export const release = (sql: Sql, holder: Holder): Promise<number[]> => releaseWhere(sql, HELD_BY, ofHolder(holder));

/** Expires overdue leases, and releases those of runs that have ended. */
export async function sweep(sql: Sql): Promise<void> {
  await move(sql, 'expired', 'expires_at < now()', []);
  await releaseWhere(sql, '(SELECT ended_at FROM runs WHERE runs.id = run_id) IS NOT NULL', []);
}

/** Returns those of `tokens` whose leases are still reserved or active. */
export async function validTokens(sql: Sql, tokens: string[]): Promise<string[]> {
  const query = `SELECT token FROM leases WHERE ${isIn(OCCUPYING)} AND token::text = ANY ($1)`;
  return (await sql.rows<{ token: string }>(query, [tokens])).map(({ token }) => token);
}

/** Returns the snapshot's id, or undefined for a grant that is no longer valid. */
export function saveSnapshot(database: Sql, grant: Grant, state: EnvironmentState): Promise<number | undefined> {
  return database.transaction(async (sql) => {
    const own = await sql.rows(`SELECT FROM leases WHERE ${GRANTED} AND state = 'active' FOR UPDATE`, ofGrant(grant));
    if (!own.length) return undefined;
    await sql.rows('UPDATE environment_snapshots SET content = NULL WHERE lease_id = $1 AND content IS NOT NULL', [
      grant.id,
    ]);
    const [saved] = await sql.rows<{ id: number }>(
      'INSERT INTO environment_snapshots (lease_id, epoch, address, bytes, content) VALUES ($1, $2, $3, $4, $5) RETURNING id',
      [grant.id, grant.epoch, state.address ?? null, state.content.length, state.content],
    );
    return saved?.id;
  });
}

export async function lastSnapshot(
  sql: Sql,
  leaseId: number,
): Promise<{ id: number; content: Uint8Array } | undefined> {
  const query = 'SELECT id, content FROM environment_snapshots WHERE lease_id = $1 AND content IS NOT NULL';
  return (await sql.rows<{ id: number; content: Uint8Array }>(query, [leaseId]))[0];
}
