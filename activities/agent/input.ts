import type { Conversation, ConversationEvent, Message, Turn } from '../../src/domain/agent/conversation.ts';
import type { Cue } from '../../src/domain/agent/cue.ts';
import { attemptKey } from '../../src/domain/tasks/attempts.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { checkKey } from '../../src/store/standing.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Bookkeeping } from '../types.ts';
import { checkFailedMessage, testsChangedMessage } from './check-messages.ts';
import { definitionOf } from './definitions.ts';
import { actionOf } from './ledger.ts';
import { openingMessages } from './opening.ts';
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

async function cueMessages(
  deps: Dependencies,
  turn: Turn,
  cue: Exclude<Cue, { kind: 'answered' }>,
): Promise<Message[]> {
  const { db, spec } = deps;
  const conflict = (paths: string[] = []): Message[] =>
    paths.length ? [user(spec.message('conflict', { paths: quoted(paths.join(', ')) }))] : [];
  switch (cue.kind) {
    case 'start':
      return [
        ...(await openingMessages(deps, turn)),
        ...conflict(cue.conflicts),
        ...((await definitionOf(turn).reusedReply?.(deps, turn, cue.files)) ?? []),
      ];
    case 'conflict':
      return conflict(cue.conflicts);
    case 'feedback':
      return [user(spec.message('feedback'))];
    case 'reviewed': {
      const { verdict, summary } = await getArtifact(db, turn.runId, 'review');
      return [user(spec.message('reviewed', { verdict, summary: quoted(summary) }))];
    }
    case 'rejected': {
      const { summary } = await getArtifact(
        db,
        turn.runId,
        'verify',
        attemptKey({ task: turn.task ?? '', epoch: cue.epoch }),
      );
      return [user(spec.message('rejected', { summary: quoted(summary) }))];
    }
    case 'recipe_failed': {
      const { problem, failure } = await getArtifact(db, turn.runId, 'failed_replay');
      const shown = failure ? quoted(`$ ${failure.command}\n${failure.output}`) : null;
      return [user(spec.message('recipe-failed', { problem, failure: shown }))];
    }
    case 'replan':
      return [user(await replanBrief(deps, turn.runId))];
    case 'check_failed':
    case 'tests_changed': {
      const evidence = await getArtifact(db, turn.runId, 'check', cue.files && checkKey(cue.files));
      return [user((cue.kind === 'check_failed' ? checkFailedMessage : testsChangedMessage)(spec, evidence))];
    }
  }
}

export function inputActivity(deps: Dependencies): Pick<Bookkeeping, 'input'> {
  const { conversations, spec } = deps;

  async function eventFor(turn: Turn, cue: Cue, conversation: Conversation): Promise<ConversationEvent> {
    if (cue.kind === 'answered') return answerEvent(deps, turn, cue.question, conversation);
    const files = 'files' in cue && cue.files ? { commit: cue.files.commit, tree: cue.files.tree } : undefined;
    const hasMoved =
      definitionOf(turn).keepsFiles && files && conversation.files && checkKey(files) !== checkKey(conversation.files);
    return {
      type: 'turn_input',
      messages: [...(hasMoved ? [user(spec.message('moved'))] : []), ...(await cueMessages(deps, turn, cue))],
      files,
      epoch: turn.epoch,
    };
  }

  return {
    async input({ cue, ...turn }) {
      const key = `${turn.turn}/input`;
      const conversation = await conversations.load(turn);
      if (!conversation.steps.has(key))
        await conversations.append(
          turn,
          conversation.length,
          key,
          await eventFor(turn, cue, conversation),
          definitionOf(turn),
        );
      return (await conversations.load(turn)).unanswered.length > 0;
    },
  };
}
