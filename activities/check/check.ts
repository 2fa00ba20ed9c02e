import { cancellationSignal } from '@temporalio/activity';
import { paragraphs } from '../../src/domain/comments/parts.ts';
import { unpublishedSection } from '../../src/domain/comments/pull-request.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { type Evidence, testChangesOf } from '../../src/domain/evidence/evidence.ts';
import { verdictOf } from '../../src/domain/evidence/verdict.ts';
import { unnoticedLimitMs } from '../../src/domain/project/settings.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { onlyAsksAbout } from '../../src/domain/thread/merge-request.ts';
import { findArtifact, getArtifact, replaceArtifact } from '../../src/store/artifacts.ts';
import { servicesOf } from '../../src/store/environments.ts';
import { setVerdict } from '../../src/store/record.ts';
import { runsAbout } from '../../src/store/runs.ts';
import { changeOf, checkKey } from '../../src/store/summary.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { recheckFindings } from '../review/recheck.ts';
import type { Activities } from '../types.ts';
import { gatherEvidence } from './evidence.ts';

export function checkActivities(
  deps: Dependencies,
): Pick<Activities, 'inspectChange' | 'isUnchanged' | 'servicesForCheck' | 'runCheck'> {
  const { db } = deps;

  /**
   * Returns true if the change alters existing tests in a way that the previous run on this pull request did not
   * report.
   */
  async function hasNewTestChanges({ id, repo, issue }: Run, evidence: Evidence): Promise<boolean> {
    const changed = testChangesOf(evidence);
    if (!changed.length) return false;
    const earlier = (await runsAbout(db, repo.id, issue)).findLast((run) => run.id !== id && run.prNumber === issue);
    const reported = earlier && (await findArtifact(db, earlier.id, 'check'));
    const known = reported ? testChangesOf(reported) : [];
    return changed.some((name) => !known.includes(name));
  }

  /** Files that a stopped run left, and that the builder has not touched, are published only if someone says so. */
  async function leavesUnpublished({ id, input }: Run): Promise<boolean> {
    const [continuation, build] = await Promise.all([
      findArtifact(db, id, 'continuation'),
      findArtifact(db, id, 'build'),
    ]);
    if (!continuation || input.start || build?.publish) return false;
    await replaceArtifact(db, id, 'continuation', { ...continuation, isUnpublished: true });
    return true;
  }

  return {
    async isUnchanged({ runId, work, conflicts, startTree }) {
      const { run, disk } = await openRun(deps, runId);
      await disk.store.ensure(work, cancellationSignal());
      if (work.tip === work.commit)
        return (
          work.tree === (await disk.store.treeOf(work.commit)) || (work.tree === startTree && leavesUnpublished(run))
        );
      // A request that merely mentions a conflict also starts with the merge, and its builder may answer without
      // editing.
      if (run.origin.cause === 'conflict' || work.tree !== startTree) return false;
      // A conflict over a deleted or a binary file has no markers.
      return onlyAsksAbout(run.input.text) || (await disk.store.withMarkers(work.tree, conflicts)).length > 0;
    },

    async inspectChange({ runId, work, conflicts }) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensure(work, cancellationSignal());
      // A merge is a change even if it takes the base's side throughout.
      const unchanged = [await store.treeOf(work.commit), (await findArtifact(db, runId, 'starting_test'))?.tree];
      if (work.tip !== work.commit || !unchanged.includes(work.tree)) return store.withMarkers(work.tree, conflicts);
      const change = await changeOf(db, runId, undefined);
      const message = paragraphs(
        'No file has changed, so there is nothing to publish.',
        unpublishedSection(change),
        'The builder said:',
      );
      throw new PullhandError('NoChanges', message, { output: change.builds.at(-1)?.summary.slice(0, 10_000) });
    },

    async servicesForCheck({ runId, files, isForSearch }) {
      const services = await servicesOf(db, runId);
      const willRun =
        services.length > 0 &&
        (await getArtifact(db, runId, 'project')).check &&
        (isForSearch
          ? unnoticedLimitMs((await openRun(deps, runId)).settings) > 0
          : !(await findArtifact(db, runId, 'check', checkKey(files))));
      return willRun ? services : [];
    },

    async runCheck({ runId, files, tenancies: leaseRefs }) {
      const { check } = await getArtifact(db, runId, 'project');
      const open = await openRun(deps, runId);
      const leases = leaseRefs.map((leaseRef) => ({ runId, ...leaseRef }));
      const evidence = check
        ? ((await findArtifact(db, runId, 'check', checkKey(files))) ??
          (await gatherEvidence(deps, open, files, leases)))
        : undefined;
      const verdict = verdictOf(evidence);
      await setVerdict(db, runId, verdict);
      await recheckFindings(deps, open, files);
      if (!evidence || verdict === 'unchecked') return 'none';
      if (verdict === 'failed') return 'failed';
      return (await hasNewTestChanges(open.run, evidence)) ? 'tests_changed' : 'passed';
    },
  };
}
