import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { NEXT_STEPS } from '../domain/common/errors.ts';
import { hasEnded, RUN_TRANSITIONS, statesOf } from '../domain/run/states.ts';
import { REPORT_CLASSES } from '../domain/tasks/attempts.ts';
import { type Reading, readMeasures } from '../store/counters.ts';
import type { Sql } from '../store/database.ts';

interface Measure {
  name: string;
  help: string;
  /** The label and all its values. Each is reported from the start, or `increase()` would miss its first event. */
  label?: [name: string, values: string[]];
}

const ENDED = statesOf(RUN_TRANSITIONS).filter(hasEnded);
const ACTIVE = statesOf(RUN_TRANSITIONS).filter((status) => !hasEnded(status));

export const MEASURES: Record<Reading['name'], Measure> = {
  runs: { name: 'pullhand_runs_total', help: 'Runs that have ended.', label: ['status', ENDED] },
  checks: {
    name: 'pullhand_checks_total',
    help: 'Ended runs that ran the check, by the result of their last check.',
    label: ['result', ['passed', 'failed']],
  },
  errors: {
    name: 'pullhand_errors_total',
    help: 'Runs that have ended with an error.',
    label: ['code', Object.keys(NEXT_STEPS)],
  },
  cost: { name: 'pullhand_cost_usd_total', help: 'Dollars spent on models whose price is known.' },
  tokens: {
    name: 'pullhand_tokens_total',
    help: 'Tokens of ended runs. Input includes cached.',
    label: ['kind', ['input', 'cached', 'output']],
  },
  seconds: {
    name: 'pullhand_run_seconds_total',
    help: 'The durations of ended runs, waits included.',
    label: ['status', ENDED],
  },
  drift: {
    name: 'pullhand_drift_total',
    help: 'Runs whose Valkey slots were wrong, or whose Temporal workflow was missing.',
    label: ['kind', ['slots', 'workflows']],
  },
  reports: {
    name: 'pullhand_attempt_reports_total',
    help: "Tasks' results that were accepted, and reports of superseded attempts that were not.",
    label: ['class', [...REPORT_CLASSES]],
  },
  active: {
    name: 'pullhand_active_runs',
    help: 'Runs that have not ended. Pending ones are the queue.',
    label: ['status', ACTIVE],
  },
  inbox: {
    name: 'pullhand_inbox_deliveries',
    help: 'Deliveries that are pending, or that failed after all retries.',
    label: ['state', ['pending', 'failed']],
  },
  inbox_age: { name: 'pullhand_inbox_overdue_seconds', help: 'How long the most overdue delivery has been due.' },
};

/**
 * Serves Prometheus metrics. Totals come from Postgres at each scrape, so every server reports the same. The two
 * histograms are this server's own.
 */
export class Metrics {
  readonly #db: Sql;
  readonly #own = new Registry();
  readonly webhookSeconds = new Histogram({
    name: 'pullhand_webhook_seconds',
    help: 'The time to answer a webhook.',
    registers: [this.#own],
  });
  readonly dispatchSeconds = new Histogram({
    name: 'pullhand_dispatch_seconds',
    help: 'The time to act on a delivery.',
    registers: [this.#own],
  });

  constructor(db: Sql) {
    this.#db = db;
  }

  async respond(): Promise<Response> {
    const readings = await readMeasures(this.#db);
    const stored = new Registry();
    for (const [key, { name, help, label }] of Object.entries(MEASURES)) {
      const config = { name, help, labelNames: label ? [label[0]] : [], registers: [stored] };
      const metric = name.endsWith('_total') ? new Counter(config) : new Gauge(config);
      for (const value of label?.[1] ?? ['']) {
        metric.inc(
          label ? { [label[0]]: value } : {},
          readings.find((reading) => reading.name === key && reading.label === value)?.value ?? 0,
        );
      }
    }
    return new Response(await Registry.merge([stored, this.#own]).metrics(), {
      headers: { 'content-type': stored.contentType },
    });
  }
}
