import { type Correction, failingLineOf, revise } from '../../src/domain/comments/description.ts';
import { noteComment } from '../../src/domain/comments/notices.ts';
import { SHARE } from '../../src/domain/comments/parts.ts';
import { accountOf, safeTitle, titleOf } from '../../src/domain/comments/pull-request.ts';
import type { RunSummary } from '../../src/domain/comments/status.ts';
import { verdictOf } from '../../src/domain/evidence/verdict.ts';
import type { Description } from '../../src/domain/run/artifacts.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { defuse } from '../../src/domain/text/defuse.ts';
import { editPull, getPull, markReady } from '../../src/github/pulls.ts';
import { artifactsOfKind, findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import { runsAbout, runsThatOpened } from '../../src/store/runs.ts';
import { changeOf } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import { post } from './post.ts';

async function lastWritten(sql: Sql, run: Run, origin: Run): Promise<Description | undefined> {
  const revisions = (await runsAbout(sql, run.repo.id, run.issue)).filter(
    ({ id, issue }) => issue === run.issue && id !== run.id,
  );
  for (const { id } of [origin, ...revisions].reverse()) {
    const written = await findArtifact(sql, id, 'pull_request');
    if (written?.title) return written;
    if (!written) continue;
    // Release 0.1.0 stored no title or account, so rebuild both from the builder's result as it did.
    const change = await changeOf(sql, id, undefined);
    return { ...written, title: titleOf(origin, change), account: defuse(accountOf(change), SHARE.account) };
  }
  return undefined;
}

async function correctionOf(sql: Sql, { run, change, commit }: RunSummary, origin: Run): Promise<Correction> {
  const builds = await artifactsOfKind(sql, run.id, 'build');
  const { title, summary } = Object.assign({}, ...builds.map((build) => build.pull_request)) as {
    title?: string;
    summary?: string;
  };
  const closes = builds.findLast((build) => build.closes !== undefined)?.closes;
  return {
    title: title && safeTitle(run, title),
    account: summary && defuse(summary, SHARE.account),
    link: closes === undefined ? undefined : { issue: origin.issue, closes },
    passed: verdictOf(change.evidence) === 'passed' ? commit : undefined,
  };
}

/** Brings the title and body of Pullhand's own pull request in line with what this run has done. */
export async function reviseDescription(deps: Dependencies, summary: RunSummary): Promise<void> {
  const { db, github, log } = deps;
  const { run } = summary;
  const [origin] = run.target?.head ? await runsThatOpened(db, run.repo.id, [run.issue], []) : [];
  const last = origin && (await lastWritten(db, run, origin));
  if (!origin || !last) return;
  const correction = await correctionOf(db, summary, origin);
  const mayLiftWarning = correction.passed && failingLineOf(last.body);
  if (!correction.title && !correction.account && !correction.link && !mayLiftWarning) return;

  const api = github.main.repo(run.repo);
  const pull = await getPull(api, run.issue);
  const { title, body, written, kept, isWarningLifted } = revise(pull.thread, last, correction);
  if (isWarningLifted && last.isDraftForFailure && pull.isDraft) {
    await markReady(api, pull).catch((error: unknown) =>
      log.warn({ err: error, runId: run.id }, 'Could not mark the pull request ready for review'),
    );
  }
  const edits = { ...(title !== pull.thread.title && { title }), ...(body !== pull.thread.body && { body }) };
  if (Object.keys(edits).length) await editPull(api, run.issue, edits);
  await saveArtifact(db, run.id, 'pull_request', written);
  if (!kept.length) return;
  const text = `Someone has edited this pull request's ${kept.join(' and ')}, so Wren's correction was not applied.`;
  await post(deps, run, { name: 'description', body: noteComment(text) });
}
