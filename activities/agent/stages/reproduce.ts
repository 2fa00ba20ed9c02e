import { RESULT_SCHEMAS, type ResultOf } from '../../../src/domain/agent/results.ts';
import { paragraphs } from '../../../src/domain/comments/parts.ts';
import type { ErrorCode } from '../../../src/domain/common/errors.ts';
import { type Found, findProbe } from '../../../src/evidence/history/find-probe.ts';
import { getArtifact, replaceArtifact } from '../../../src/store/artifacts.ts';
import { once } from '../../../src/store/idempotency.ts';
import { checkerOf } from '../../check/context.ts';
import { openRun } from '../../dependencies.ts';
import { planAt } from '../../recipe/plan-at.ts';
import { threadBrief } from '../briefs.ts';
import { type Acceptance, type AgentStageDefinition, meta, type ResultInput } from '../stage.ts';
import { untrusted } from '../wording.ts';

/** After one of these errors, the test that the agent has left is still judged. */
const OUT_OF_MEANS: ErrorCode[] = [
  'BudgetExceeded',
  'MalformedLlmOutput',
  'NoProgress',
  'SchemaValidationError',
  'TurnLimitExceeded',
];

async function judge({ deps, step: { runId }, files }: ResultInput, result: ResultOf<'reproduce'>): Promise<Found> {
  const found = await once(deps.db, { runId, activity: 'findProbe', input: files.tree }, async () => {
    const open = await openRun(deps, runId);
    await open.disk.store.ensure(files);
    const stored = await getArtifact(deps.db, runId, 'recipe');
    return findProbe(checkerOf(deps, open), { ...(await planAt(deps, open, stored)), recipe: stored.recipe }, files);
  });
  await replaceArtifact(deps.db, runId, 'reproduce', {
    ...result,
    reproduction: found.reproduction,
    probe: found.probe,
    meta,
  });
  return found;
}

export const reproduce: AgentStageDefinition<typeof RESULT_SCHEMAS.reproduce> = {
  persona: 'wren',
  schema: RESULT_SCHEMAS.reproduce,

  brief: (input) => threadBrief(input, input.deps.spec.message('start-reproduce')),

  async accept(input, result): Promise<Acceptance> {
    const { deps, step, conversation } = input;
    const { reproduction, isMendable } = await judge(input, result);
    if (!isMendable) return {};
    // The agent gets one chance to mend its test. A repeated activity finds the same answer for the same reply.
    const { at } = await once(deps.db, { runId: step.runId, activity: 'sendTestBack', input: null }, async () => ({
      at: conversation.length,
    }));
    if (at !== conversation.length) return {};
    return {
      problem: paragraphs(
        `Pullhand ran your test, and it reproduces nothing. ${reproduction.reason}`,
        reproduction.failure && untrusted(reproduction.failure),
      ),
    };
  },

  async recover(input, { code, message }) {
    if (!OUT_OF_MEANS.includes(code)) return undefined;
    await judge(input, { summary: `The work was cut short. ${message}` });
    return {};
  },
};
