// Handles a reply that calls `finish` or no tool: accepts it as the stage's result, or asks for a correction.
import {
  type Conversation,
  callsOf,
  FINISH,
  isCutOffCall,
  lastReplyOf,
  type Step,
  type ToolCall,
  textOf,
  unseenOf,
} from '../../src/domain/agent/conversation.ts';
import { isBuilder } from '../../src/domain/agent/conversation-id.ts';
import {
  type Reading,
  type ResultFailure,
  readJson,
  readResult,
  schemaFailure,
} from '../../src/domain/agent/results.ts';
import { hasWrittenCall } from '../../src/domain/agent/sanitizer.ts';
import type { AgentResult } from '../../src/domain/agent/turns.ts';
import { type Failure, PullhandError } from '../../src/domain/common/errors.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { saveUntypedArtifact } from '../../src/store/artifacts.ts';
import { fenced } from '../../src/store/fencing.ts';
import type { Dependencies } from '../dependencies.ts';
import { keyAt } from './act.ts';
import { definitionOf } from './definitions.ts';
import { actionOf } from './ledger.ts';
import { type Acceptance, type AgentStageDefinition, meta, type ResultInput } from './stage.ts';

const MAX_CORRECTIONS = 2;

const CUT_OFF: ResultFailure = {
  code: 'MalformedLlmOutput',
  message: "The model's replies were cut off at its output limit.",
  output: 'it was cut off at the length limit. Think less, and write long files in several smaller calls',
  next: 'Ask the operator to raise `PULLHAND_MODEL_OUTPUT` or to lower `PULLHAND_MODEL_REASONING`, then say CONTINUE.',
};

const writtenCall = (text: string): ResultFailure => ({
  code: 'MalformedLlmOutput',
  message:
    "The model wrote its tool calls as text, so none of them was run. The model's server does not parse tool calls.",
  output: clipEnd(text.trim(), 1000),
  next: "Ask the operator to turn on the server's tool calling for this model, and to run `pullhand doctor`. Then say CONTINUE.",
});

async function storeResult(
  { deps, step, conversation: { leftOut } }: ResultInput,
  result: unknown,
): Promise<Acceptance> {
  const { runId, stage, turn } = step;
  const content = { ...(result as object), meta };
  await fenced(deps.db, step, (sql) =>
    isBuilder(step.conversation)
      ? saveUntypedArtifact(sql, runId, 'build', { ...content, task: '', leftOut }, turn)
      : saveUntypedArtifact(sql, runId, stage, content, turn),
  );
  return {};
}

async function resultInput(deps: Dependencies, step: Step): Promise<ResultInput> {
  const conversation = await deps.conversations.load(step);
  const { files, givenFiles } = conversation;
  if (!files || !givenFiles) throw new Error(`Conversation ${step.conversation} has no files`);
  return { deps, step, conversation, files, givenFiles };
}

/** Stores the stage's result, or returns what the model must correct. */
async function accept(
  input: ResultInput,
  reading: Reading<AgentStageDefinition['schema']>,
): Promise<AgentResult | { failure: ResultFailure }> {
  if ('failure' in reading) return reading;
  const accepted = await (definitionOf(input.step).accept ?? storeResult)(input, reading.result);
  return 'problem' in accepted
    ? { failure: schemaFailure(input.step.stage, accepted.problem) }
    : { files: input.files, ...accepted };
}

async function answer(
  { deps, step, conversation: { length } }: ResultInput,
  call: ToolCall,
  text: string,
  { isError = true, correction }: { isError?: boolean; correction?: Failure } = {},
): Promise<void> {
  await deps.conversations.append(step, length, keyAt(step, length), {
    type: 'tool_result',
    result: { callId: call.id, name: call.name, text, isError },
    action: actionOf(step, call, 'read'),
    correction,
  });
}

/** Refuses a `finish` call that the model made before seeing the results of its other calls. */
function whyTooEarly({ unanswered, messages }: Conversation): string | undefined {
  if (unanswered.length > 1) return 'Not accepted: `finish` must be your last call. Look at the results of the others.';
  const hasFailedCall = unseenOf(messages).some((each) => each.role === 'tool' && each.isError && each.name !== FINISH);
  return hasFailedCall ? 'Not accepted, since a call before it failed. Deal with that first.' : undefined;
}

async function concludeCall(input: ResultInput, call: ToolCall): Promise<AgentResult | undefined> {
  const { deps, step, conversation } = input;
  const isCutOff = isCutOffCall(conversation, call);
  const early = !isCutOff && whyTooEarly(conversation);
  if (early) return void (await answer(input, call, early));
  const reading = isCutOff ? { failure: CUT_OFF } : readJson(step.stage, definitionOf(step).schema, call.input);
  const outcome = await accept(input, reading);
  if (!('failure' in outcome)) {
    await answer(input, call, 'Accepted.', { isError: false });
    return outcome;
  }
  const text = deps.spec.message('correction', { problem: outcome.failure.output, isWrittenCall: false });
  await answer(input, call, text, { correction: outcome.failure });
  return undefined;
}

async function concludeText(input: ResultInput, text: string, isCutOff: boolean): Promise<AgentResult | undefined> {
  const { deps, step, conversation } = input;
  const outcome = await accept(input, readResult(step.stage, definitionOf(step).schema, text));
  if (!('failure' in outcome)) return outcome;
  const isWrittenCall = !isCutOff && hasWrittenCall(text);
  const correction = isCutOff ? CUT_OFF : isWrittenCall ? writtenCall(text) : outcome.failure;
  await deps.conversations.append(step, conversation.length, `${step.turn}/correction/${conversation.length}`, {
    type: 'turn_input',
    messages: [{ role: 'user', text: deps.spec.message('correction', { problem: correction.output, isWrittenCall }) }],
    correction,
  });
  return undefined;
}

async function concludeReply(input: ResultInput): Promise<AgentResult | undefined> {
  const { step, conversation } = input;
  const [call] = conversation.unanswered;
  if (call) return concludeCall(input, call);
  const last = conversation.messages.at(-1);
  if (last?.role === 'assistant') return concludeText(input, textOf(last.parts), Boolean(last.isCutOff));
  if (last?.role !== 'tool' || last.name !== FINISH || last.isError) return undefined;
  // An earlier attempt of this activity accepted the result, but failed before returning it.
  const json = callsOf(lastReplyOf(conversation)?.parts ?? []).at(-1)?.input ?? '';
  const outcome = await accept(input, readJson(step.stage, definitionOf(step).schema, json));
  if ('failure' in outcome) throw new PullhandError(outcome.failure.code, outcome.failure.message, outcome.failure);
  return outcome;
}

/** Returns false after an ordinary tool call, so that most steps can skip `conclude`. */
export function mayConclude({ messages, unanswered, corrections }: Conversation): boolean {
  const last = messages.at(-1);
  return unanswered.length > 0 || corrections.length > 0 || last?.role !== 'tool' || last.name === FINISH;
}

/** Returns the stage's result if the conversation ends in one. Throws after too many corrections in a row. */
export async function conclude(deps: Dependencies, step: Step): Promise<AgentResult | undefined> {
  const input = await resultInput(deps, step);
  const result = await concludeReply(input);
  if (result) return result;
  const { role } = input.conversation.messages.at(-1) ?? {};
  const isUnchanged = role !== 'assistant' && !input.conversation.unanswered.length;
  const { corrections } = isUnchanged ? input.conversation : await deps.conversations.load(step);
  const failure = corrections.length > MAX_CORRECTIONS ? corrections.at(-1) : undefined;
  if (failure) throw new PullhandError(failure.code, failure.message, failure);
  return undefined;
}

/** Returns a fallback result, if the stage can continue without the agent's own after this failure. */
export async function recover(deps: Dependencies, step: Step, failure: Failure): Promise<AgentResult | undefined> {
  const definition = definitionOf(step);
  if (!definition.recover) return undefined;
  const input = await resultInput(deps, step);
  const recovered = await definition.recover(input, failure);
  return recovered && { files: input.files, ...recovered };
}
