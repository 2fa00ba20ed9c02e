// The searches of a history: for a reproduction's cause, and after a push, for its fix.
import { noteComment } from '../../src/domain/comments/notices.ts';
import { commitNamed, fixNote } from '../../src/domain/comments/reproduction.ts';
import { type Probe, pullIn } from '../../src/domain/history/reproduction.ts';
import { holdsThread } from '../../src/domain/run/request.ts';
import { type Fix, findCause, findFix, type Search } from '../../src/evidence/history/bisect.ts';
import { ensureComment } from '../../src/github/comments.ts';
import { pullOfCommit } from '../../src/github/pulls.ts';
import { getRepository } from '../../src/github/repository.ts';
import { findThread } from '../../src/github/threads.ts';
import { findArtifact, getArtifact, replaceArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import {
  dropReproduction,
  type KeptReproduction,
  keepReproduction,
  keptReproductions,
  noteReproduction,
  reproducedIssues,
} from '../../src/store/reproductions.ts';
import { checkerOf } from '../check/context.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import type { RegularActivities } from '../types.ts';

/** Each trial is stored as it ends, so a search that is begun again repeats at most the one that was cut off. */
async function searchOf(deps: Dependencies, open: OpenRun, issue: number, probe: Probe): Promise<Search> {
  const plan = await setupPlanOf(deps, open);
  const checker = checkerOf(deps, open);
  await open.disk.store.ensureCommit(plan.commit, checker.context.signal);
  return {
    checker,
    plan,
    probe,
    journal: (key, run) => once(deps.db, { runId: open.run.id, activity: 'trial', input: [issue, key] }, run),
  };
}

async function reportFix({ db }: Dependencies, { run, api }: OpenRun, kept: KeptReproduction, fix: Fix): Promise<void> {
  const { issue, runId, probe } = kept;
  const { sha, subject } = fix.commit;
  const thread = await findThread(api, issue);
  if (!thread?.isOpen) return dropReproduction(db, run.repo.id, issue);
  const commit = commitNamed(sha, subject, (await pullOfCommit(api, sha)) ?? pullIn(subject));
  const body = noteComment(
    fixNote(
      probe.tests.map(({ name }) => name),
      commit,
      fix,
    ),
  );
  if (!thread.isLocked)
    await once(db, { runId: null, activity: 'fixComment', input: [run.repo.id, issue, runId] }, (operation) =>
      ensureComment(api, issue, body, operation),
    );
  const reproduction = runId && fix.isExact && (await findArtifact(db, runId, 'reproduction'));
  if (reproduction) await replaceArtifact(db, runId, 'reproduction', { ...reproduction, fixed_by: sha });
  await noteReproduction(db, run.repo.id, kept, { fixedBy: sha });
}

export function searchActivities(deps: Dependencies): Pick<RegularActivities, 'bisect' | 'recheckReproductions'> {
  const { db } = deps;
  return {
    async bisect({ runId }) {
      const open = await openRun(deps, runId);
      const { run, api, target } = open;
      const { reproduction: found, probe } = await getArtifact(db, runId, 'reproduce');
      const searched = probe ? await findCause(await searchOf(deps, open, run.issue, probe), found) : found;
      const pull = (searched.culprit && (await pullOfCommit(api, searched.culprit))) || searched.pull;
      const isKept =
        searched.status === 'reproduced' &&
        holdsThread(run) &&
        target.base === (await getRepository(api)).defaultBranch;
      if (probe && isKept) await keepReproduction(db, run, probe, found.commit);
      await saveArtifact(db, runId, 'reproduction', { ...searched, pull });
    },

    async recheckReproductions({ runId }) {
      const open = await openRun(deps, runId);
      const repoId = open.run.repo.id;
      for (const issue of await reproducedIssues(db, repoId)) {
        // Each is read in its turn, since a test's files may take megabytes.
        const [kept] = await keptReproductions(db, repoId, [issue]);
        if (!kept) continue;
        const search = await searchOf(deps, open, issue, kept.probe);
        const fix = await findFix(search, kept.failedOn);
        if (fix === 'fails') await noteReproduction(db, repoId, kept, { failedOn: search.plan.commit });
        else if (fix !== 'unknown') await reportFix(deps, open, kept, fix);
      }
    },
  };
}
