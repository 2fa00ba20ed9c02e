// Keeps a run's check run up to date: opened when the run begins, concluded at the verdict, and amended after the search.
import {
  type CheckRunContent,
  RUNNING,
  stoppedCheckRun,
  verdictCheckRun,
} from '../../src/domain/comments/check-run.ts';
import type { RunSummary } from '../../src/domain/comments/status.ts';
import { runPath } from '../../src/domain/network/http.ts';
import { onlyChecks, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import type { Ending, Run } from '../../src/domain/run/run.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { type CheckRunPlace, ensureCheckRun, ownCheckRuns, updateCheckRun } from '../../src/github/check-runs.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { findArtifact, replaceArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { digestOf } from '../../src/system/digest.ts';
import type { Dependencies } from '../dependencies.ts';

/** Each look at a missing permission costs a new token, so only a run for a push insists on a fresh one. */
const PERMISSION_AGE_MS = 10 * 60_000;

async function placeOf({ db }: Dependencies, { run, commit }: RunSummary): Promise<CheckRunPlace | undefined> {
  if (!onlyChecks(run.pipeline)) return commit && run.prNumber ? { pull: run.prNumber, sha: commit } : undefined;
  const sha = run.input.head ?? (await findArtifact(db, run.id, 'context'))?.pull?.head;
  return sha ? { pull: run.issue, sha } : undefined;
}

/** Returns undefined while there is nothing to show. */
function contentOf(
  { run, change }: RunSummary,
  ending: Ending | undefined,
  sha: string,
  slug: string,
): CheckRunContent | undefined {
  const { evidence, recipe } = change;
  const hasVerdict = evidence || !onlyChecks(run.pipeline) || ending?.status === 'passed';
  if (hasVerdict) return verdictCheckRun(evidence, { recipe, published: sha });
  if (ending) return stoppedCheckRun(run, ending, slug);
  return PIPELINES[run.pipeline].hasNoAgent ? RUNNING : undefined;
}

/** Whether the commit's existing check runs make it needless for this run to open one. */
async function isSuperfluous(
  api: RepoApi,
  run: Run,
  { sha }: CheckRunPlace,
  content: CheckRunContent,
): Promise<boolean> {
  // A review gathers the same evidence as a `/verify` before it, and must neither repeat nor replace that verdict.
  if (onlyChecks(run.pipeline) && !PIPELINES[run.pipeline].hasNoAgent)
    return (await ownCheckRuns(api, sha)).some(({ hasVerdict }) => hasVerdict);
  // A push that had to wait has spent one of its three writes on saying so, and that notice stands until the verdict.
  return !content.conclusion && isAutomatic(run) && (await ownCheckRuns(api, sha))[0]?.conclusion === 'action_required';
}

async function write(
  deps: Dependencies,
  { run }: RunSummary,
  place: CheckRunPlace,
  content: CheckRunContent,
): Promise<void> {
  const { db, github } = deps;
  const api = github.main.repo(run.repo);
  const earlier = await findArtifact(db, run.id, 'check_run');
  const digest = digestOf(content);
  if (earlier?.digest === digest) return;
  if (!earlier && (await isSuperfluous(api, run, place, content))) return;

  const { annotations = [] } = content;
  const created = await once(db, { runId: run.id, activity: 'checkRun', input: null }, async (operation) => ({
    ...(await ensureCheckRun(api, place, content, operation)),
    // What an earlier try created may show something else.
    digest: operation.mayExist ? '' : digest,
    annotations: annotations.length,
  }));
  const shown = earlier ?? created;
  if (shown.digest !== digest)
    await updateCheckRun(api, shown.id, { ...content, annotations: annotations.slice(shown.annotations) });
  await replaceArtifact(db, run.id, 'check_run', { id: shown.id, digest, annotations: annotations.length });
}

/** Returns false if the run has no check run, as when the installation has not granted Checks. */
export async function showCheckRun(
  deps: Dependencies,
  summary: RunSummary,
  ending: Ending | undefined,
): Promise<boolean> {
  const { db, github, publicUrl, log } = deps;
  const { run } = summary;
  const place = await placeOf(deps, summary);
  const content = place && contentOf(summary, ending, place.sha, github.main.slug);
  if (!place || !content) return false;
  const { isGranted } = await once(db, { runId: run.id, activity: 'mayWriteChecks', input: null }, async () => ({
    isGranted: await github.main.repo(run.repo).mayWrite('checks', run.input.head ? 0 : PERMISSION_AGE_MS),
  }));
  if (!isGranted) return false;
  try {
    await write(deps, summary, place, { ...content, url: publicUrl && `${publicUrl}${runPath(run.id)}` });
    return true;
  } catch (error) {
    if (!isRefusal(error, [403, 404, 422])) throw error;
    log.warn({ err: error, runId: run.id }, 'GitHub refused the check run');
    return false;
  }
}
