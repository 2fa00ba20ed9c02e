import { automationIssue } from '../../src/domain/comments/automations.ts';
import { NO_THREAD, type Run } from '../../src/domain/run/run.ts';
import { ensureIssue } from '../../src/github/issues.ts';
import { findThread } from '../../src/github/threads.ts';
import { attachThread, earlierRunOf } from '../../src/store/automations.ts';
import { once } from '../../src/store/idempotency.ts';
import { getRun } from '../../src/store/runs.ts';
import type { Dependencies } from '../dependencies.ts';

/** Returns the run with a thread to post on. A scheduled run reuses its automation's open issue, or opens one. */
export async function withThread({ db, github }: Dependencies, given: Run): Promise<Run> {
  const { id } = given;
  const run = given.issue === NO_THREAD ? await getRun(db, id) : given;
  if (run.issue !== NO_THREAD) return run;
  const api = github.main.repo(run.repo);
  const attach = async (number: number): Promise<Run> => {
    await attachThread(db, run, { ...run.origin.thread, number });
    return getRun(db, id);
  };
  const earlier = await earlierRunOf(db, run, { withIssue: true });
  const thread = earlier && (await findThread(api, earlier.issue));
  const reused = thread?.isOpen && !thread.isLocked ? await attach(thread.number) : run;
  if (reused.issue !== NO_THREAD) return reused;
  const { title, body } = automationIssue(run.origin.automation ?? '', run.input.text);
  const opened = await once(db, { runId: id, activity: 'automationIssue', input: null }, (operation) =>
    ensureIssue(api, title, body, operation),
  );
  return attach(opened.number);
}
