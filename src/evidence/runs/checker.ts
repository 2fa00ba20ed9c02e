import type { CacheKey } from '../../domain/evidence/cache.ts';
import { testsOf } from '../../domain/evidence/compare.ts';
import type { Cost } from '../../domain/evidence/evidence.ts';
import { type Selection, selectionOf } from '../../domain/evidence/selection.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import { type CheckRun, wasStopped } from '../../domain/reports/check-run.ts';
import { hasFailed, type TestResult, totalOf } from '../../domain/reports/results.ts';
import type { EvidenceContext } from '../context.ts';
import { type CheckSubject, checkCleanCopy } from './clean-check.ts';
import type { Side } from './side.ts';

export interface CheckRequest {
  subject: CheckSubject;
  /** Other files than the side's own, to be checked with its dependencies. */
  tree?: string;
  /** Stands for `tree` among the stored results, so that trees which differ in nothing that matters share one. */
  storedAs?: string;
  /** Another definition of the check than the side's own. */
  definition?: Pick<Recipe, 'check' | 'env'>;
  /** Runs only these tests of a whole run, where the runner can be told. */
  only?: { tests: TestResult[]; of: CheckRun };
  /** The result must be seen now. */
  isRerun?: boolean;
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface Checked extends CheckRun {
  /** `now`: by this very call. `earlier`: by the same owner. `stored`: by another. */
  seen: 'now' | 'earlier' | 'stored';
  isPartial: boolean;
}

/** A failure that names no test cannot be looked at again test by test, and a fault of the machine may have passed. */
function servesOthers(run: CheckRun, { mayFail }: CheckSubject): boolean {
  if (run.failedSetup || run.unrepeatableSetup || run.failedService || wasStopped(run)) return false;
  return Boolean(mayFail) || run.record.exitCode === 0 || testsOf(run).some(hasFailed);
}

function selectionFor({ only }: CheckRequest): Selection | undefined {
  if (!only || only.tests.length >= testsOf(only.of).length) return undefined;
  return selectionOf(only.tests, only.of.tests?.runners ?? []);
}

/** Runs the check on a side, or on a mixture of two. Results are stored by tree and recipe. */
export class Checker {
  readonly context: EvidenceContext;
  /** The number of tests in each run that was not stored, where they were counted. */
  readonly #runs: { tests: number; isPartial: boolean }[] = [];

  constructor(context: EvidenceContext) {
    this.context = context;
  }

  async #keyOf(side: Side, request: CheckRequest, selection: Selection | undefined): Promise<CacheKey<'tree_check'>> {
    const { disk, settings, owner, withEnvironments, signal } = this.context;
    const { sources: _, ...recipe } = { ...side.recipe, ...request.definition };
    const { allowed, registries, downloads } = side.plan.workingHosts;
    const inputs = {
      tree: request.storedAs ?? request.tree ?? side.files.tree,
      recipe,
      selection,
      tools: (await disk.provide(side, signal)).tools,
      reports: settings.reports,
      network: [allowed, registries?.length, Boolean(downloads)],
      pack: side.plan.pack?.commit,
      timeoutMs: side.plan.timeoutMs,
      // The operator can change an environment at any time.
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
      const run = await checkCleanCopy(snapshot, options);
      this.#runs.push({ tests: run.tests ? totalOf(run.tests.counts) : 0, isPartial });
      // The hang that a short limit caught may be this machine's slowness.
      if (!(timeoutMs && wasStopped(run))) await cache.save(key, { owner, run });
      return { ...run, seen: 'now', isPartial };
    };
    return (await findStored()) ?? cache.exclusively(key, async () => (await findStored()) ?? runNow(), signal);
  }

  /** Adds the runs since the last call to `earlier`, measured against one whole run. */
  takeCost({ tests }: CheckRun, earlier: Cost = { runs: 0, suites: 0 }): Cost {
    const suite = Math.max(1, tests ? totalOf(tests.counts) : 0);
    const shares = this.#runs.splice(0).map((run) => (run.isPartial ? Math.min(1, run.tests / suite) : 1));
    const suites = shares.reduce((sum, share) => sum + share, earlier.suites);
    return { runs: earlier.runs + shares.length, suites: Number(suites.toFixed(2)) };
  }
}
