import { cancellationSignal } from '@temporalio/activity';
import { leftOutSection } from '../../src/domain/comments/evidence.ts';
import { paragraphs } from '../../src/domain/comments/parts.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { type Evidence, hasPassed, testChangesOf } from '../../src/domain/evidence/evidence.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { findArtifact, getArtifact } from '../../src/store/artifacts.ts';
import { servicesOf } from '../../src/store/environments.ts';
import { setCheckResult } from '../../src/store/record.ts';
import { runsAbout } from '../../src/store/runs.ts';
import { checkKey, lastBuilds } from '../../src/store/summary.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import type { Activities } from '../types.ts';
import { gatherEvidence } from './evidence.ts';

export function checkActivities(
  deps: Dependencies,
): Pick<Activities, 'inspectChange' | 'servicesForCheck' | 'runCheck'> {
  const { db } = deps;

  /** A change to the base's tests that an earlier run on this work has reported is no news. */
  async function hasNewTestChanges({ id, repo, issue }: Run, evidence: Evidence): Promise<boolean> {
    const changed = testChangesOf(evidence);
    if (!changed.length) return false;
    const earlier = (await runsAbout(db, repo.id, issue)).findLast((run) => run.id !== id && run.prNumber === issue);
    const reported = earlier && (await findArtifact(db, earlier.id, 'check'));
    const known = reported ? testChangesOf(reported) : [];
    return changed.some((name) => !known.includes(name));
  }

  return {
    async inspectChange({ runId, work, conflicts }) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensure(work, cancellationSignal());
      // A merge is a change even if it takes the base's side throughout.
      if (work.tip !== work.commit || work.tree !== (await store.treeOf(work.commit)))
        return store.withMarkers(work.tree, conflicts);
      const builds = await lastBuilds(db, runId);
      const message = paragraphs(
        'No file has changed, so there is nothing to publish.',
        leftOutSection(builds.flatMap(({ leftOut }) => leftOut)),
        'The builder said:',
      );
      throw new PullhandError('NoChanges', message, { output: builds.at(-1)?.summary.slice(0, 10_000) });
    },

    async servicesForCheck({ runId, files }) {
      const services = await servicesOf(db, runId);
      const willRun =
        services.length > 0 &&
        (await getArtifact(db, runId, 'project')).check &&
        !(await findArtifact(db, runId, 'check', checkKey(files)));
      return willRun ? services : [];
    },

    async runCheck({ runId, files, tenancies: leaseRefs }) {
      const { check } = await getArtifact(db, runId, 'project');
      if (!check) return 'none';
      const open = await openRun(deps, runId);
      const leases = leaseRefs.map((leaseRef) => ({ runId, ...leaseRef }));
      const evidence =
        (await findArtifact(db, runId, 'check', checkKey(files))) ?? (await gatherEvidence(deps, open, files, leases));
      const result = hasPassed(evidence) ? 'passed' : 'failed';
      await setCheckResult(db, runId, result);
      return result === 'passed' && (await hasNewTestChanges(open.run, evidence)) ? 'tests_changed' : result;
    },
  };
}
