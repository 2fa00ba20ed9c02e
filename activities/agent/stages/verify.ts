import { RESULT_SCHEMAS } from '../../../src/domain/agent/results.ts';
import { paragraphs } from '../../../src/domain/comments/parts.ts';
import type { ErrorCode } from '../../../src/domain/common/errors.ts';
import { attemptKey, attemptOf } from '../../../src/domain/tasks/attempts.ts';
import { MAX_VALUE_CHARACTERS, VERDICT } from '../../../src/domain/tasks/blackboard.ts';
import { clipEnd } from '../../../src/domain/text/clip.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { writeEntry } from '../../../src/store/blackboard.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { reviewRulesBrief, threadBrief } from '../briefs.ts';
import { type AgentStageDefinition, type BriefInput, meta } from '../stage.ts';
import { verifierBrief } from '../task-briefs.ts';
import { describePlan, quoted } from '../wording.ts';

/** If one of these errors stops the verifier, the finished change is still checked and published. */
const NO_VERDICT: ErrorCode[] = [
  'BudgetExceeded',
  'ContextWindowExceeded',
  'MalformedLlmOutput',
  'ModelRefused',
  'NoProgress',
  'SchemaValidationError',
  'TurnLimitExceeded',
];

async function wholeChange({ deps: { db, spec }, agent: { runId } }: BriefInput): Promise<string> {
  const [plan, { summary }, { diff }, earlier] = await Promise.all([
    findArtifact(db, runId, 'plan'),
    getArtifact(db, runId, 'build'),
    getArtifact(db, runId, 'task_change'),
    findArtifact(db, runId, 'verify'),
  ]);
  return spec.message('start-verify-change', {
    plan: plan ? describePlan(plan) : null,
    earlier: earlier ? quoted(earlier.summary) : null,
    account: quoted(summary),
    diff: quoted(diff),
  });
}

export const verify: AgentStageDefinition<typeof RESULT_SCHEMAS.verify> = {
  persona: 'baron',
  schema: RESULT_SCHEMAS.verify,
  onlyReadsInputs: true,

  async brief(input) {
    const attempt = attemptOf(input.agent);
    const assignment = await (attempt ? verifierBrief(input.deps, attempt) : wholeChange(input));
    return threadBrief(input, paragraphs(await reviewRulesBrief(input), assignment));
  },

  async accept({ deps, step }, result) {
    const { runId, task = '', turn } = step;
    const attempt = attemptOf(step);
    const value = clipEnd(`${result.verdict}: ${result.summary}`, MAX_VALUE_CHARACTERS);
    await fenced(deps.db, step, async (sql) => {
      await saveArtifact(sql, runId, 'verify', { ...result, task, meta }, attempt ? attemptKey(attempt) : turn);
      if (attempt)
        await writeEntry(sql, runId, { role: 'verifier', task }, { owner: task, name: VERDICT, value }, turn);
    });
    return { isVerified: result.verdict === 'pass' };
  },

  async recover({ deps, step }, { code, message }) {
    // In a plan of several tasks, others build on this task, so it must have a verdict.
    if (attemptOf(step) || !NO_VERDICT.includes(code)) return undefined;
    await saveArtifact(deps.db, step.runId, 'unverified', { reason: message }, step.turn);
    return {};
  },
};
