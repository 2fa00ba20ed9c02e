import { isBuilder } from '../domain/agent/conversation-id.ts';
import { type Comparison, readableDiff, stepComparison, taskComparisons, wholeOf } from '../domain/git/changes.ts';
import { onlyChecks } from '../domain/pipelines/pipelines.ts';
import type { Run } from '../domain/run/run.ts';
import { hasEnded } from '../domain/run/states.ts';
import type { GitHubApp } from '../github/app.ts';
import { findArtifact } from '../store/artifacts.ts';
import type { Sql } from '../store/database.ts';
import { filesEventsOf, lastCheckEvent } from '../store/outline.ts';
import { tasksOf } from '../store/tasks.ts';
import type { Diffs } from '../workspace/diffs.ts';

type Part = ReturnType<typeof readableDiff> & Pick<Comparison, 'task'>;

/**
 * Returns the comparisons that show the unpublished work. Only builders' changes are kept, so other agents' are
 * ignored. Until the first check, tasks may run side by side, each on its own files.
 */
async function workSoFar(db: Sql, runId: string): Promise<Comparison[]> {
  const [history, check, checkedAt, tasks] = await Promise.all([
    filesEventsOf(db, runId),
    findArtifact(db, runId, 'check'),
    lastCheckEvent(db, runId),
    tasksOf(db, runId),
  ]);
  const built = history.filter(({ conversation }) => isBuilder(conversation));
  const last = built.at(-1);
  if (check) return [wholeOf(last && last.id > checkedAt ? last.files : check)];
  if (tasks.length <= 1) return last ? [wholeOf(last.files)] : [];
  return taskComparisons(built);
}

/** Returns the diff of a run's change or of the pull request that it checks, or else of the tool call `event`. */
export async function diffOf(
  { db, github, diffs }: { db: Sql; github: GitHubApp; diffs: Diffs },
  { id, repo, target, status, pipeline }: Run,
  event: number | undefined,
): Promise<Part[]> {
  if (!target) return [];
  const remote = { repoId: repo.id, url: target.cloneUrl, token: github.repo(repo).token };
  const compare = (comparisons: Comparison[]): Promise<Part[]> =>
    Promise.all(comparisons.map(async (each) => ({ task: each.task, ...(await diffs.between(id, remote, each)) })));

  if (event !== undefined) return compare(stepComparison(await filesEventsOf(db, id), event));
  if (onlyChecks(pipeline)) {
    const pull = (await findArtifact(db, id, 'context'))?.pull;
    return compare(pull ? [{ task: null, from: pull.from, to: { commit: pull.head, tree: pull.head } }] : []);
  }
  const [patch, commit] = await Promise.all([findArtifact(db, id, 'patch'), findArtifact(db, id, 'commit')]);
  if (patch && hasEnded(status)) return [{ task: null, ...readableDiff(patch.diff) }];
  return compare(commit ? [wholeOf(commit.files)] : await workSoFar(db, id));
}
