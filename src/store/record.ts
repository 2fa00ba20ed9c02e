// Updates to a run's row while the run is in progress.
import type { Reply } from '../domain/agent/conversation.ts';
import { CHECK_RESULTS, type Verdict } from '../domain/evidence/verdict.ts';
import type { Settings } from '../domain/project/settings.ts';
import type { Run, Target } from '../domain/run/run.ts';
import type { Sql } from './database.ts';

interface RunSettings {
  settings: Settings;
  target: Target;
  model: string | null;
  promptVersion: string;
}

export async function saveSettings(
  sql: Sql,
  id: string,
  { settings, target, model, promptVersion }: RunSettings,
): Promise<void> {
  const values = [id, JSON.stringify(settings), JSON.stringify(target), model, promptVersion];
  await sql.rows('UPDATE runs SET settings = $2, target = $3, model = $4, prompt_version = $5 WHERE id = $1', values);
}

export async function setPull(sql: Sql, id: string, pull: { number: number; url: string }): Promise<void> {
  await sql.rows('UPDATE runs SET pr_number = $2, pr_url = $3 WHERE id = $1', [id, pull.number, pull.url]);
}

export async function setPullOutcome(sql: Sql, id: string, outcome: Run['prOutcome']): Promise<void> {
  await sql.rows('UPDATE runs SET pr_outcome = $2 WHERE id = $1', [id, outcome]);
}

export async function replaceSettings(sql: Sql, id: string, settings: Settings): Promise<void> {
  await sql.rows('UPDATE runs SET settings = $2 WHERE id = $1', [id, JSON.stringify(settings)]);
}

export async function setVerdict(sql: Sql, id: string, verdict: Verdict): Promise<void> {
  await sql.rows('UPDATE runs SET verdict = $2, check_result = $3 WHERE id = $1', [
    id,
    verdict,
    CHECK_RESULTS[verdict],
  ]);
}

export async function setReproducedFindings(sql: Sql, id: string, count: number): Promise<void> {
  await sql.rows('UPDATE runs SET reproduced_findings = $2 WHERE id = $1', [id, count]);
}

export async function setRetryOf(sql: Sql, id: string, earlierId: string): Promise<void> {
  await sql.rows('UPDATE runs SET retry_of = coalesce(retry_of, $2) WHERE id = $1', [id, earlierId]);
}

export async function chargeModelCall(sql: Sql, id: string, { costUsd, usage }: Reply): Promise<void> {
  await sql.rows(
    `UPDATE runs SET turns = turns + 1, cost_usd = cost_usd + round($2::numeric, 9),
       input_tokens = input_tokens + $3, cached_tokens = cached_tokens + $4, output_tokens = output_tokens + $5
     WHERE id = $1`,
    [id, costUsd, ...[usage.input, usage.cacheRead, usage.output].map(Math.round)],
  );
}
