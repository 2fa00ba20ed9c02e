// Runs the commands of earlier reviews' findings on a later commit, to show which are fixed.
import { findingOpening } from '../../src/domain/comments/review.ts';
import type { Evidence } from '../../src/domain/evidence/evidence.ts';
import { changesFiles } from '../../src/domain/pipelines/pipelines.ts';
import { judge, MAX_FINDINGS, type Recheck } from '../../src/domain/review/findings.ts';
import type { Run, Snapshot } from '../../src/domain/run/run.ts';
import { toUnixLines } from '../../src/domain/text/decode.ts';
import { getPull, headOfPull } from '../../src/github/pulls.ts';
import { listReviewComments } from '../../src/github/threads.ts';
import { findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { openFindings } from '../../src/store/reviews.ts';
import { checkKey } from '../../src/store/summary.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { runAlone } from './command.ts';

export async function recheckFindings(deps: Dependencies, open: OpenRun, files: Snapshot): Promise<void> {
  const { db } = deps;
  const { run, target, api } = open;
  // A change to a fork's pull request goes into a new one, and so fixes nothing here.
  if (!run.origin.thread.isPull || (changesFiles(run.pipeline) && !target.head)) return;
  const due = (await openFindings(db, run)).filter(
    ({ commit }) => changesFiles(run.pipeline) || commit !== files.commit,
  );
  if (!due.length) return;
  // A re-run may be for a commit from before the fault, which says nothing about a fix.
  if (run.input.head && run.input.head !== (await headOfPull(api, await getPull(api, run.issue)))) return;
  const results: Recheck[] = [];
  for (const [index, { id, finding }] of due.slice(-MAX_FINDINGS).entries()) {
    const { record, wasStopped } = await once(db, { runId: run.id, activity: 'recheck', input: [id, files.tree] }, () =>
      runAlone(deps, open, files, `recheck/${index}`, finding.command ?? ''),
    );
    const { path, line, body } = finding;
    const judged = judge({ path, line, body }, record, wasStopped);
    const outcome = judged ? (judged.isInconclusive ? 'inconclusive' : 'fails') : 'passes';
    results.push({ id, finding: { path, line, body }, outcome });
  }
  await saveArtifact(db, run.id, 'rechecks', { results }, checkKey(files));
}

/** Counts the earlier reviews' findings that fail on these files. Those found on this very commit need no second run. */
export async function countStillFailing({ db }: Dependencies, run: Run, files: Snapshot): Promise<number> {
  const [open, rechecks] = await Promise.all([
    openFindings(db, run),
    findArtifact(db, run.id, 'rechecks', checkKey(files)),
  ]);
  const failing = rechecks?.results.filter(({ outcome }) => outcome === 'fails') ?? [];
  return failing.length + open.filter(({ commit }) => commit === files.commit).length;
}

/** Returns the results for the files that the evidence is about, each with its finding's thread if it has one. */
export async function rechecksOf(
  { db, github }: Dependencies,
  run: Run,
  evidence: Evidence | undefined,
): Promise<(Recheck & { thread?: number })[]> {
  const stored = await findArtifact(db, run.id, 'rechecks', evidence && checkKey(evidence));
  if (!stored) return [];
  const logins = [github.main, ...Object.values(github.personas)].map(({ login }) => login);
  const own = (await listReviewComments(github.main.repo(run.repo), run.issue)).filter(({ author }) =>
    logins.includes(author),
  );
  return stored.results.map((result) => {
    const { finding } = result;
    // A fault that came back after its fix has a second thread, which is the open one.
    const opening = own.findLast(
      ({ code, body }) => code?.path === finding.path && toUnixLines(body).startsWith(findingOpening(finding)),
    );
    return { ...result, thread: opening?.code?.threadId };
  });
}
