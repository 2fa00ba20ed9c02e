import { cancellationSignal } from '@temporalio/activity';
import type { Holder } from '../../src/domain/execution/leases.ts';
import type { CheckRun } from '../../src/domain/reports/check-run.ts';
import type { CheckOutcome } from '../../src/domain/reports/compare.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { findCached, saveCached } from '../../src/store/repository-cache.ts';
import { type CleanCheck, checkCleanCopy } from '../../src/workspace/clean-check.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { placementIn } from '../environments/running.ts';
import { baseCheckKey } from '../recipe/base-check.ts';
import { workingHosts } from '../recipe/setup-plan.ts';

export const outcomeOf = ({ record, tests, stop }: CheckRun): CheckOutcome => ({
  exitCode: record.exitCode,
  tests,
  stop,
});

interface Subject {
  open: OpenRun;
  plan: SetupPlan;
  /** The commit that the change is compared with, and the change's files. */
  base: string;
  files: Snapshot;
  /** The plan's environments, which are started afresh for each check. */
  leases: Holder[];
}

/** Runs the check on a change, on its base, and on mixtures of the two. */
export class Checker {
  readonly store: ObjectStore;
  readonly base: string;
  readonly files: Snapshot;
  readonly #deps: Dependencies;
  readonly #subject: Subject;
  /** By tree. Only the base's and the first mixtures' results are asked for again, and each may be large. */
  readonly #results = new Map<string, CleanCheck>();

  constructor(deps: Dependencies, subject: Subject) {
    this.#deps = deps;
    this.#subject = subject;
    this.store = subject.open.disk.store;
    this.base = subject.base;
    this.files = subject.files;
  }

  #run(snapshot: Snapshot, limit?: AbortSignal): Promise<CleanCheck> {
    const deps = this.#deps;
    const { open, plan, leases } = this.#subject;
    const signal = AbortSignal.any([cancellationSignal(), ...(limit ? [limit] : [])]);
    const hosts = workingHosts(deps, open);
    return checkCleanCopy(snapshot, {
      disk: open.disk,
      plan,
      hosts,
      reports: open.settings.reports,
      signal,
      withEnvironments: leases.length
        ? (check) => deps.environments.useAfresh(leases, { hosts, signal }, (all) => check(placementIn(all, signal)))
        : undefined,
    });
  }

  /** From an earlier run on the same commit and recipe, if there was one. */
  async checkBase(): Promise<CheckRun> {
    const { db } = this.#deps;
    const { open, plan, leases } = this.#subject;
    const commit = this.base;
    const tree = await this.store.treeOf(commit);
    const key = baseCheckKey({
      repoId: open.run.repo.id,
      commit,
      plan,
      settings: open.settings,
      // The operator can change an environment at any time, so results that rest on one serve only this run.
      runId: leases.length ? open.run.id : undefined,
    });
    const cached = await findCached(db, key);
    const result: CleanCheck = cached ?? (await this.#run({ commit, tree }));
    if (!cached && !result.failedSetup) await saveCached(db, key, result);
    this.#results.set(tree, result);
    return result;
  }

  checkChange(): Promise<CleanCheck> {
    return this.#run(this.files);
  }

  knows(tree: string): boolean {
    return this.#results.has(tree);
  }

  /** A mixture's result. `limit` stops it, which is then thrown. */
  async check(tree: string, limit?: AbortSignal): Promise<CheckRun> {
    const result = this.#results.get(tree) ?? (await this.#run({ commit: this.files.commit, tree }, limit));
    if (!limit) this.#results.set(tree, result);
    return result;
  }
}
