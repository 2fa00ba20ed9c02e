import { titleOf } from '../../src/domain/comments/pull-request.ts';
import type { Evidence, Findings } from '../../src/domain/evidence/evidence.ts';
import type { Holder } from '../../src/domain/execution/leases.ts';
import { changesFiles } from '../../src/domain/pipelines/pipelines.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { compareChange } from '../../src/evidence/compare.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { changeOf, checkKey } from '../../src/store/summary.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { withheldFrom } from '../recipe/plan-at.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import { withReproductions } from '../reproductions/kept.ts';
import { checkerOf } from './context.ts';

/**
 * Chooses the commit to compare with. A whole pull request is compared with its merge base. A commit that Pullhand adds
 * to a person's pull request is compared with that pull request's previous head.
 */
async function baseFor(
  { github }: Dependencies,
  { run, target, disk }: OpenRun,
  { base }: SetupPlan,
  commit: string,
): Promise<Findings['comparedWith']> {
  const { isPull, author } = run.origin.thread;
  if (!isPull || commit === base.commit) return { commit, branch: target.base };
  if (changesFiles(run.pipeline) && target.head && author !== github.main.login) return { commit };
  await disk.store.ensureCommit(base.commit);
  return { commit: (await disk.store.mergeBase(base.commit, commit)) ?? base.commit, branch: target.base };
}

/** Runs the check on the base and on `files`, compares the two, and stores what that shows. */
export async function gatherEvidence(
  deps: Dependencies,
  open: OpenRun,
  files: Snapshot,
  leases: Holder[],
): Promise<Evidence> {
  const { db } = deps;
  const { run, disk } = open;
  const plan = await setupPlanOf(deps, open);
  await disk.store.ensure(files);
  const comparedWith = await baseFor(deps, open, plan, files.commit);
  const title = changesFiles(run.pipeline)
    ? titleOf(run, await changeOf(db, run.id, undefined))
    : run.origin.thread.title;
  const checker = checkerOf(deps, open, { leases, hosts: plan.workingHosts });
  const compared = await compareChange(checker, plan, { comparedWith, files, title });
  const gathered = await withReproductions(deps, run, checker, plan, compared);
  const services = leases.map(({ environment }) => environment);
  const evidence = { ...gathered.evidence, services, withheld: await withheldFrom(deps, open) };
  await db.transaction(async (sql) => {
    await saveArtifact(sql, run.id, 'base_check', evidence.base, comparedWith.commit);
    await saveArtifact(sql, run.id, 'test_report', gathered.report, checkKey(files));
    await saveArtifact(sql, run.id, 'check', evidence, checkKey(files));
  });
  return evidence;
}
