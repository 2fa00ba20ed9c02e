import type { CheckRun } from '../../domain/reports/check-run.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import { OldCommits } from '../history/old-commits.ts';
import type { Checker, CheckRequest } from '../runs/checker.ts';
import type { Side } from '../runs/side.ts';

/** Another commit may have to compile what the head's `setup` had compiled. */
const EXTRA_MS = 120_000;

/** Runs the check on a repository's old commits. */
export class Past {
  readonly checker: Checker;
  readonly plan: SetupPlan;
  /** The check on the plan's commit. */
  readonly known: CheckRun;
  readonly commits: OldCommits;

  constructor(checker: Checker, plan: SetupPlan, known: CheckRun) {
    this.checker = checker;
    this.plan = plan;
    this.known = known;
    this.commits = new OldCommits(checker.context, plan);
  }

  /** A bug or a wrong patch may hang the tests, so they get only a few times their usual time. */
  check(side: Side, name: string, request: Pick<CheckRequest, 'tree' | 'selection' | 'isRerun'>): Promise<CheckRun> {
    const timeoutMs = 5 * (this.known.elapsedMs ?? this.plan.timeoutMs) + EXTRA_MS;
    return this.checker.check(side, { ...request, subject: { name, mayFail: true }, timeoutMs });
  }
}
