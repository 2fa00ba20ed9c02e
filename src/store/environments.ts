import {
  type EnvironmentKind,
  type EnvironmentSettings,
  MAX_ENVIRONMENTS,
  type RegisteredEnvironment,
} from '../domain/execution/environments.ts';
import { type LeaseState, OCCUPYING } from '../domain/execution/leases.ts';
import type { Sql } from './database.ts';

export interface StoredEnvironment extends RegisteredEnvironment {
  in_use: number;
  created_at: string;
  updated_at: string;
}

interface Row {
  id: number;
  created_at: string;
}

export interface EnvironmentHistory {
  images: (Row & { digest: string; kind: EnvironmentKind; settings: EnvironmentSettings })[];
  leases: (Row & {
    run_id: string;
    holder: string;
    task: string | null;
    attempt: number | null;
    epoch: number;
    state: LeaseState;
    image_id: number;
    expires_at: string | null;
  })[];
  snapshots: (Row & { lease_id: number; epoch: number; address: string | null; bytes: number })[];
}

export const HISTORY_ROWS = 50;

/** Returns all environments in order of name, or only the one named. */
export function listEnvironments(sql: Sql, name?: string): Promise<StoredEnvironment[]> {
  return sql.rows(
    `SELECT *, (SELECT count(*) FROM leases WHERE environment = name AND state = ANY ($2)) AS in_use
     FROM environments WHERE $1::text IS NULL OR name = $1 ORDER BY name`,
    [name ?? null, OCCUPYING],
  );
}

/**
 * Returns the services that the run's passed tasks used, and those of the run that opened the pull request it revises.
 */
export async function servicesOf(sql: Sql, runId: string): Promise<string[]> {
  const services = await sql.rows<{ name: string }>(
    `SELECT name FROM environments WHERE kind = 'container' AND name IN (
       SELECT environment FROM tasks WHERE status = 'passed' AND run_id IN (
         SELECT $1::uuid UNION SELECT opener.id FROM runs AS this
         JOIN runs AS opener ON opener.repo_id = this.repo_id AND opener.pr_number = this.issue WHERE this.id = $1))
     ORDER BY name`,
    [runId],
  );
  return services.map(({ name }) => name);
}

/** Returns the ids of the unfinished runs with a plan that names the environment. */
export async function runsThatNeed(sql: Sql, name: string): Promise<string[]> {
  // The text is searched, since JSON operators refuse a document that holds \u0000. Quotes in a plan's text are escaped.
  const rows = await sql.rows<{ id: string }>(
    `SELECT id FROM runs WHERE ended_at IS NULL AND EXISTS (
       SELECT FROM artifacts WHERE run_id = runs.id AND kind IN ('plan', 'continuation') AND strpos(content::text, $1) > 0)
     ORDER BY position`,
    [`"environment":${JSON.stringify(name)}`],
  );
  return rows.map(({ id }) => id);
}

export function addEnvironment(database: Sql, environment: RegisteredEnvironment): Promise<'added' | 'taken' | 'full'> {
  const { name, kind, capacity, description, settings } = environment;
  return database.transaction(async (sql) => {
    await sql.rows("SELECT pg_advisory_xact_lock(hashtext('environments'))");
    const names = await sql.rows<{ name: string }>('SELECT name FROM environments');
    if (names.some((row) => row.name === name)) return 'taken';
    if (names.length >= MAX_ENVIRONMENTS) return 'full';
    const values = [name, kind, capacity, description, JSON.stringify(settings)];
    await sql.rows('INSERT INTO environments VALUES ($1, $2, $3, $4, $5)', values);
    return 'added';
  });
}

export async function editEnvironment(
  sql: Sql,
  name: string,
  { capacity, description, settings }: Partial<RegisteredEnvironment>,
): Promise<void> {
  await sql.rows(
    `UPDATE environments SET capacity = coalesce($2, capacity), description = coalesce($3, description),
       settings = coalesce($4, settings), updated_at = now() WHERE name = $1`,
    [name, capacity ?? null, description ?? null, settings ? JSON.stringify(settings) : null],
  );
}

/** Locks the environment's row, under which all reservations are made. */
export async function lockEnvironment(sql: Sql, name: string): Promise<RegisteredEnvironment | undefined> {
  return (await sql.rows<RegisteredEnvironment>('SELECT * FROM environments WHERE name = $1 FOR UPDATE', [name]))[0];
}

export function removeEnvironment(database: Sql, name: string): Promise<'removed' | 'unknown' | 'leased'> {
  return database.transaction(async (sql) => {
    const environment = await lockEnvironment(sql, name);
    if (!environment) return 'unknown';
    const open = await sql.rows("SELECT FROM leases WHERE environment = $1 AND state <> 'released' LIMIT 1", [name]);
    if (open.length) return 'leased';
    await sql.rows('DELETE FROM environments WHERE name = $1', [name]);
    return 'removed';
  });
}

/** Returns an environment's newest images, leases and snapshots, with open leases first. Lease tokens are left out. */
export async function historyOf(sql: Sql, name: string): Promise<EnvironmentHistory> {
  const rows = <Key extends keyof EnvironmentHistory>(query: string): Promise<EnvironmentHistory[Key][number][]> =>
    sql.rows(`${query} LIMIT $2`, [name, HISTORY_ROWS]);
  const [images, leases, snapshots] = await Promise.all([
    rows<'images'>(
      'SELECT id, digest, kind, settings, created_at FROM environment_images WHERE environment = $1 ORDER BY id DESC',
    ),
    rows<'leases'>(
      `SELECT id, run_id, holder, task, attempt, epoch, state, image_id, expires_at, created_at FROM leases
       WHERE environment = $1 ORDER BY state = 'released', id DESC`,
    ),
    rows<'snapshots'>(
      `SELECT id, lease_id, epoch, address, bytes, created_at FROM environment_snapshots
       WHERE lease_id IN (SELECT id FROM leases WHERE environment = $1) ORDER BY id DESC`,
    ),
  ]);
  return { images, leases, snapshots };
}
