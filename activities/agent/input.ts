import type { Conversation, ConversationEvent, Message, Turn } from '../../src/domain/agent/conversation.ts';
import { isBuilder } from '../../src/domain/agent/conversation-id.ts';
import type { TurnCause } from '../../src/domain/agent/turns.ts';
import { attemptKey } from '../../src/domain/tasks/attempts.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { checkKey } from '../../src/store/summary.ts';
import type { Dependencies } from '../dependencies.ts';
import type { LocalActivities } from '../types.ts';
import { checkFailedMessage, testsChangedMessage } from './check-messages.ts';
import { definitionOf } from './definitions.ts';
import { actionOf } from './ledger.ts';
import { opening } from './opening.ts';
import { stepFailedMessage, unseenStepResults } from './step-messages.ts';
import { replanBrief } from './task-briefs.ts';
import { pendingQuestion } from './tools/ask-human.ts';
import { describeInput, quoted } from './wording.ts';

const user = (text: string): Message => ({ role: 'user', text });

async function answerEvent(
  { db, spec }: Dependencies,
  turn: Turn,
  question: number,
  conversation: Conversation,
): Promise<ConversationEvent> {
  const { call, asked } = pendingQuestion(conversation);
  const answers = (await inputsOf(db, turn.runId)).filter(({ questionId }) => questionId === question);
  const text = answers.length
    ? answers.map((answer) => describeInput(spec, answer, true)).join('\n\n')
    : spec.message('unanswered', { fallback: asked.default ?? '' });
  return {
    type: 'tool_result',
    result: { callId: call.id, name: call.name, text, isError: false },
    action: actionOf(turn, call, 'external'),
    inputIds: answers.map(({ id }) => id),
  };
}

async function messagesFor(
  deps: Dependencies,
  turn: Turn,
  cause: Exclude<TurnCause, { kind: 'answered' }>,
): Promise<Message[]> {
  const { db, spec } = deps;
  const conflict = (paths: string[] = []): Message[] =>
    paths.length ? [user(spec.message('conflict', { paths: quoted(paths.join(', ')) }))] : [];
  switch (cause.kind) {
    case 'start':
      return [
        ...conflict(cause.conflicts),
        ...((await definitionOf(turn).reusedReply?.(deps, turn, cause.files)) ?? []),
      ];
    case 'conflict':
      return conflict(cause.conflicts);
    case 'credentials':
      return [user(spec.message('credentials', { paths: quoted(cause.paths.join('\n')) }))];
    case 'feedback':
      return [user(spec.message('feedback'))];
    case 'reviewed': {
      const { verdict, summary } = await getArtifact(db, turn.runId, 'review');
      return [user(spec.message('reviewed', { verdict, summary: quoted(summary) }))];
    }
    case 'rejected': {
      const { epoch } = cause;
      const key = epoch === undefined ? undefined : attemptKey({ task: turn.task ?? '', epoch });
      const { summary } = await getArtifact(db, turn.runId, 'verify', key);
      return [user(spec.message('rejected', { summary: quoted(summary), isOneOfSeveral: epoch !== undefined }))];
    }
    case 'recipe_failed': {
      const { problem, failure } = await getArtifact(db, turn.runId, 'failed_replay');
      const shown = failure ? quoted(`$ ${failure.command}\n${failure.output}`) : null;
      return [user(spec.message('recipe-failed', { problem, failure: shown }))];
    }
    case 'step_failed':
      return [user(await stepFailedMessage(deps, turn, cause.name, cause.files))];
    case 'replan':
      return [user(await replanBrief(deps, turn.runId))];
    case 'check_failed':
    case 'tests_changed': {
      const evidence = await getArtifact(db, turn.runId, 'check', cause.files && checkKey(cause.files));
      return [user((cause.kind === 'check_failed' ? checkFailedMessage : testsChangedMessage)(spec, evidence))];
    }
  }
}

export function inputActivity(deps: Dependencies): Pick<LocalActivities, 'input'> {
  const { conversations, spec } = deps;

  async function eventFor(turn: Turn, cause: TurnCause, conversation: Conversation): Promise<ConversationEvent> {
    if (cause.kind === 'answered') return answerEvent(deps, turn, cause.question, conversation);
    const files = 'files' in cause && cause.files ? { commit: cause.files.commit, tree: cause.files.tree } : undefined;
    const hasMoved =
      isBuilder(turn.conversation) && files && conversation.files && checkKey(files) !== checkKey(conversation.files);
    const opened = cause.kind === 'start' ? await opening(deps, turn) : undefined;
    const notices = opened?.notices ?? [];
    const results = await unseenStepResults(deps, turn.runId, [...conversation.notices, ...notices]);
    return {
      ...opened,
      notices: [...notices, ...results.map(({ notice }) => notice)],
      type: 'turn_input',
      opensTurn: true,
      messages: [
        ...(opened?.messages ?? []),
        ...results.map(({ text }) => user(text)),
        ...(hasMoved ? [user(spec.message('moved'))] : []),
        ...(await messagesFor(deps, turn, cause)),
      ],
      files,
      epoch: turn.epoch,
    };
  }

  return {
    async input({ cue: cause, ...turn }) {
      const key = `${turn.turn}/input`;
      const conversation = await conversations.load(turn);
      if (!conversation.steps.has(key))
        await conversations.append(
          turn,
          conversation.length,
          key,
          await eventFor(turn, cause, conversation),
          definitionOf(turn),
        );
      return (await conversations.load(turn)).unanswered.length > 0;
    },
  };
}
