// What becomes of an agent's last reply.

import type { Conversation, Step } from '../../src/domain/agent/conversation.ts';
import type { Verdict } from '../../src/domain/agent/cue.ts';
import { type Plan, type ResultOf, readResult, schemaFailure } from '../../src/domain/agent/results.ts';
import { SANITIZER_VERSION } from '../../src/domain/agent/sanitizer.ts';
import type { Failure } from '../../src/domain/common/errors.ts';
import { namingProblem } from '../../src/domain/execution/environments.ts';
import { attemptKey, attemptOf } from '../../src/domain/tasks/attempts.ts';
import { MAX_VALUE_CHARACTERS, VERDICT } from '../../src/domain/tasks/blackboard.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { writeEntry } from '../../src/store/blackboard.ts';
import type { Sql } from '../../src/store/database.ts';
import { listEnvironments } from '../../src/store/environments.ts';
import { fenced } from '../../src/store/fencing.ts';
import { adoptPlan, tasksOf } from '../../src/store/tasks.ts';
import type { Dependencies } from '../dependencies.ts';
import { acceptTestResult, isTestStage, type TestStage } from './test-stages.ts';

const meta = { sanitizer: SANITIZER_VERSION };

type Told = Omit<Verdict, 'files'>;

async function storePlan(sql: Sql, { runId, turn }: Step, plan: Plan): Promise<Told> {
  if (await saveArtifact(sql, runId, 'plan', { ...plan, meta }, turn)) await adoptPlan(sql, runId, plan, turn);
  const tasks = plan.tasks.map(({ id, depends_on = [], environment }) => ({
    id,
    dependsOn: depends_on,
    environment: environment || undefined,
  }));
  return { tasks };
}

async function storeVerification(sql: Sql, step: Step, result: ResultOf<'verify'>): Promise<Told> {
  const attempt = attemptOf(step);
  if (!attempt) throw new Error(`${step.conversation} verifies no attempt`);
  const { runId, task } = attempt;
  await saveArtifact(sql, runId, 'verify', { ...result, task, meta }, attemptKey(attempt));
  const value = clipEnd(`${result.verdict}: ${result.summary}`, MAX_VALUE_CHARACTERS);
  await writeEntry(sql, runId, { role: 'verifier', task }, { owner: task, name: VERDICT, value }, step.turn);
  return { isVerified: result.verdict === 'pass' };
}

async function store(sql: Sql, step: Step, result: unknown, { leftOut }: Conversation): Promise<Told> {
  const { runId, stage, task = '', turn } = step;
  if (stage === 'plan') return storePlan(sql, step, result as Plan);
  if (stage === 'verify') return storeVerification(sql, step, result as ResultOf<'verify'>);
  if (stage === 'review') {
    const review = result as ResultOf<'review'>;
    await saveArtifact(sql, runId, 'review', { ...review, meta }, turn);
    return { review: review.verdict };
  }
  await saveArtifact(sql, runId, 'build', { ...(result as ResultOf<'build'>), task, leftOut, meta }, turn);
  return {};
}

/** Stores the stage's result, or says what the model must correct. */
export async function acceptResult(
  deps: Dependencies,
  step: Step,
  text: string,
  conversation: Conversation,
): Promise<Verdict | { failure: Failure & { output: string } }> {
  const [{ db }, { runId, stage }, { files, givenFiles }] = [deps, step, conversation];
  const tasks = stage === 'plan' ? await tasksOf(db, runId) : [];
  const begun = tasks.filter(({ status }) => status === 'passed' || status === 'awaiting_approval');
  const reading = readResult(stage, text, begun);
  if ('failure' in reading) return reading;
  const planned = stage === 'plan' ? (reading.result as Plan).tasks : [];
  if (planned.some(({ environment }) => environment)) {
    const problem = namingProblem(planned, await listEnvironments(db), begun);
    if (problem) return { failure: schemaFailure(stage, problem) };
  }

  if (!files || !givenFiles) throw new Error(`Conversation ${step.conversation} has no files`);
  if (!isTestStage(stage))
    return { files, ...(await fenced(db, step, (sql) => store(sql, step, reading.result, conversation))) };
  const accepted = await acceptTestResult(deps, step, stage, reading.result as ResultOf<TestStage>, givenFiles);
  return 'problem' in accepted ? { failure: schemaFailure(stage, accepted.problem) } : { files: accepted };
}
