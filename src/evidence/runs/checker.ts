import type { CacheKey } from '../../domain/evidence/cache.ts';
import { testsOf } from '../../domain/evidence/compare.ts';
import type { Cost } from '../../domain/evidence/evidence.ts';
import { type Selection, selectionOf } from '../../domain/evidence/selection.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import { type CheckRun, wasStopped } from '../../domain/reports/check-run.ts';
import { hasFailed, type TestResult, totalOf } from '../../domain/reports/results.ts';
import { fetchesPrivately } from '../../workspace/prepare.ts';
import type { EvidenceContext } from '../context.ts';
import { type CheckSubject, checkCleanCopy } from './clean-check.ts';
import type { Side } from './side.ts';

export interface CheckRequest {
  subject: CheckSubject;
  /** A tree to check in place of the side's own, with the side's dependencies. */
  tree?: string;
  /** Replaces `tree` in the cache key, so that trees with only irrelevant differences share a result. */
  storedAs?: string;
  /** A check command and variables to use in place of the side's own. */
  definition?: Pick<Recipe, 'check' | 'env'>;
  /** Runs only `tests`, taken from the full run `of`, if the runner supports selection. */
  only?: { tests: TestResult[]; of: CheckRun };
  /** Selects tests directly, where there is no full run to take them from. */
  selection?: Selection;
  /** Ignores any stored result. */
  isRerun?: boolean;
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface Checked extends CheckRun {
  /** Where the result is from: this call (`now`), the same owner (`earlier`), or another owner (`stored`). */
  seen: 'now' | 'earlier' | 'stored';
  isPartial: boolean;
  /** The folders whose results were taken from the base. */
  unaffected?: string[];
}

/**
 * Whether other owners may reuse a result. Not after a fault of the machine, which may be temporary, nor after a
 * failure that names no test, which cannot be rerun test by test.
 */
function servesOthers(run: CheckRun, { mayFail }: CheckSubject): boolean {
  if (run.failedSetup || run.unrepeatableSetup || run.failedService || wasStopped(run)) return false;
  return Boolean(mayFail) || run.record.exitCode === 0 || testsOf(run).some(hasFailed);
}

function selectionFor({ only, selection }: CheckRequest): Selection | undefined {
  if (!only || only.tests.length >= testsOf(only.of).length) return selection;
  return selectionOf(only.tests, only.of.tests?.runners ?? []);
}

/** Runs the check on one side, or on a mix of both sides' files. Results are cached by tree and recipe. */
export class Checker {
  readonly context: EvidenceContext;
  /** The runs that missed the cache, each with its number of tests if that is known. */
  readonly #runs: { tests: number; isPartial: boolean }[] = [];

  constructor(context: EvidenceContext) {
    this.context = context;
  }

  async #keyOf(side: Side, request: CheckRequest, selection: Selection | undefined): Promise<CacheKey<'tree_check'>> {
    const { disk, settings, owner, withEnvironments, signal } = this.context;
    const recipe = { ...side.recipe, ...request.definition, sources: undefined, lint: undefined, notRun: undefined };
    const { allowed, registries, downloads } = side.plan.workingHosts;
    const inputs = {
      tree: request.storedAs ?? request.tree ?? side.files.tree,
      recipe,
      selection,
      tools: (await disk.provide(side, signal)).tools,
      reports: settings.reports,
      network: [allowed, registries?.length, Boolean(downloads)],
      isPrivate: fetchesPrivately(side.plan),
      pack: side.plan.pack?.commit,
      timeoutMs: side.plan.timeoutMs,
      // With environments, cache for this owner only, since the operator can change an environment at any time.
      owner: withEnvironments && owner,
    };
    return { kind: 'tree_check', inputs };
  }

  async check(side: Side, request: CheckRequest): Promise<Checked> {
    const { cache, owner } = this.context;
    const { subject, tree = side.files.tree, definition, isRerun, timeoutMs } = request;
    const signal = AbortSignal.any([this.context.signal, ...(request.signal ? [request.signal] : [])]);
    const selection = selectionFor(request);
    const isPartial = selection !== undefined;
    const key = await this.#keyOf(side, request, selection);

    const findStored = async (): Promise<Checked | undefined> => {
      const stored = isRerun ? undefined : await cache.find(key);
      if (stored?.owner === owner) return { ...stored.run, seen: 'earlier', isPartial };
      return stored && servesOthers(stored.run, subject) ? { ...stored.run, seen: 'stored', isPartial } : undefined;
    };
    const runNow = async (): Promise<Checked> => {
      const snapshot = { commit: side.files.commit, tree };
      const recipe = { ...side.recipe, ...definition };
      const options = { ...this.context, ...(await side.install()), recipe, selection, subject, timeoutMs, signal };
      const run = await this.context.disk.withSpace(
        () => checkCleanCopy(snapshot, options),
        ({ record, tests }) => (tests?.isComplete ? undefined : record),
      );
      this.#runs.push({ tests: run.tests ? totalOf(run.tests.counts) : 0, isPartial });
      // Do not cache a run stopped by a shortened time limit, since the machine may just have been slow.
      if (!(timeoutMs && wasStopped(run))) await cache.save(key, { owner, run });
      return { ...run, seen: 'now', isPartial };
    };
    return (await findStored()) ?? cache.exclusively(key, async () => (await findStored()) ?? runNow(), signal);
  }

  /** Adds the runs since the last call to the `earlier` cost, in units of one full run of the suite. */
  takeCost({ tests }: CheckRun, earlier: Cost = { runs: 0, suites: 0 }): Cost {
    const suite = Math.max(1, tests ? totalOf(tests.counts) : 0);
    const shares = this.#runs.splice(0).map((run) => (run.isPartial ? Math.min(1, run.tests / suite) : 1));
    const suites = shares.reduce((sum, share) => sum + share, earlier.suites);
    return { runs: earlier.runs + shares.length, suites: Number(suites.toFixed(2)) };
  }
}
