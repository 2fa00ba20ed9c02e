import { callsOf, type Reply, type Step, textOf } from '../../src/domain/conversation.ts';
import type { Failure } from '../../src/domain/errors.ts';
import { type Plan, type ResultOf, readResult, schemaFailure } from '../../src/domain/results.ts';
import { SANITIZER_VERSION } from '../../src/domain/sanitizer.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { replacePendingTasks } from '../../src/store/progress.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Effects, Reasoned } from '../types.ts';
import { ensureReply } from './reply.ts';
import { acceptTestResult, isTestStage, type TestStage } from './test-stages.ts';

export function reasonActivity(deps: Dependencies): Pick<Effects, 'reason'> {
  const { db, conversations, spec } = deps;

  async function correct(
    step: Step,
    key: string,
    failure: Failure & { output: string },
    isCutOff: boolean,
  ): Promise<Reasoned> {
    const text = spec.message('correction', { isCutOff, problem: failure.output });
    await conversations.append(step, `${key}/correction`, { type: 'turn_input', messages: [{ role: 'user', text }] });
    return { kind: 'invalid', failure };
  }

  async function finish(step: Step, reply: Pick<Reply, 'parts' | 'isCutOff'>, key: string): Promise<Reasoned> {
    const { runId, stage, turn } = step;
    const reading = readResult(stage, textOf(reply.parts));
    if ('failure' in reading) return correct(step, key, reading.failure, reply.isCutOff);

    const { files, givenFiles, leftOut } = await conversations.load(step);
    if (!files || !givenFiles) throw new Error(`Conversation ${step.conversation} has no files`);
    if (isTestStage(stage)) {
      const accepted = await acceptTestResult(deps, step, stage, reading.result as ResultOf<TestStage>, givenFiles);
      return 'problem' in accepted
        ? correct(step, key, schemaFailure(stage, accepted.problem), false)
        : { kind: 'finished', files: accepted };
    }
    const meta = { sanitizer: SANITIZER_VERSION };
    if (stage === 'plan') {
      const plan = reading.result as Plan;
      await saveArtifact(db, runId, 'plan', { ...plan, meta }, turn);
      await replacePendingTasks(db, runId, plan.tasks);
      return { kind: 'finished', files, tasks: plan.tasks.map(({ id }) => id) };
    }
    if (stage === 'review') {
      const review = reading.result as ResultOf<'review'>;
      await saveArtifact(db, runId, 'review', { ...review, meta }, turn);
      return { kind: 'finished', files, review: review.verdict };
    }
    await saveArtifact(
      db,
      runId,
      'build',
      { ...(reading.result as ResultOf<'build'>), task: step.task ?? '', leftOut, meta },
      turn,
    );
    return { kind: 'finished', files };
  }

  return {
    async reason(step) {
      const key = `${step.turn}/${step.execution}/reason`;
      const reply = await ensureReply(deps, step, key);
      return callsOf(reply.parts).length ? { kind: 'calls' } : finish(step, reply, key);
    },
  };
}
