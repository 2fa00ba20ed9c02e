import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { PullhandError } from '../../domain/common/errors.ts';
import { formatDollars } from '../../domain/common/money.ts';
import type { Meter } from '../../model/model.ts';

/**
 * Adds up what every model call costs, across starts. At the budget it holds the next call back until the worker
 * stops, so that the run loses nothing and can resume with a larger budget.
 */
export class Spending implements Meter {
  readonly budget: number | undefined;
  readonly #file: string;
  #dollars: number;
  #onRefused: () => void = () => {};
  #onClosed: () => void = () => {};
  /** Resolves once a call has been held back. */
  readonly refused = new Promise<void>((resolve) => (this.#onRefused = resolve));
  readonly #closed = new Promise<void>((resolve) => (this.#onClosed = resolve));

  /** The file has one line for each call. */
  constructor(file: string, budget: number | undefined) {
    this.budget = budget;
    this.#file = file;
    const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
    this.#dollars = lines.reduce((sum, line) => sum + (Number(line) || 0), 0);
  }

  get dollars(): number {
    return this.#dollars;
  }

  get isUsedUp(): boolean {
    return this.budget !== undefined && this.#dollars >= this.budget;
  }

  describe(): string {
    return `${formatDollars(this.#dollars)}${this.budget === undefined ? '' : ` of ${formatDollars(this.budget)}`} spent`;
  }

  async admit(): Promise<void> {
    if (!this.isUsedUp) return;
    this.#onRefused();
    await this.#closed;
    throw new PullhandError('ModelUnavailable', "The rehearsal's budget is used up.", { retryable: true });
  }

  add(costUsd: number | null): void {
    this.#dollars += costUsd ?? 0;
    if (costUsd) appendFileSync(this.#file, `${costUsd}\n`);
  }

  close(): void {
    this.#onClosed();
  }
}
