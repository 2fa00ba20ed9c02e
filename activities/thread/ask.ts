import type { QuestionSource } from '../../src/domain/agent/turns.ts';
import { questionComment } from '../../src/domain/comments/notices.ts';
import { isAboutMergeQueue, mergeQueueComment } from '../../src/domain/comments/obstacles.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Question } from '../../src/domain/run/run.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { openQuestion, setQuestionComment } from '../../src/store/questions.ts';
import { definitionOf } from '../agent/definitions.ts';
import { failedTasks } from '../agent/task-briefs.ts';
import { pendingQuestion } from '../agent/tools/ask-human.ts';
import { describePlan } from '../agent/wording.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { withThread } from './automation-issue.ts';
import { postOnThread } from './post.ts';

async function composeQuestion(
  { db, conversations }: Dependencies,
  runId: string,
  source: QuestionSource,
): Promise<Question> {
  switch (source.from) {
    case 'tool': {
      const { asked } = pendingQuestion(await conversations.load({ runId, conversation: source.conversation }));
      const { persona } = definitionOf(source);
      return {
        kind: 'question',
        persona,
        task: source.task,
        text: asked.question,
        options: asked.options ?? [],
        default: asked.default?.trim() || undefined,
      };
    }
    case 'review': {
      const { verdict, summary, questions = [] } = await getArtifact(db, runId, 'review');
      const asked = questions.length
        ? questions.map((question) => `- ${question}`).join('\n')
        : 'How should Duc proceed?';
      const lead = verdict === 'reject' ? ['I still cannot approve the plan.'] : [];
      return { kind: 'question', persona: 'baron', text: [...lead, summary, asked].join('\n\n'), options: [] };
    }
    case 'replans': {
      const rows = (await failedTasks(db, runId)).map(({ title, reason }) => `**${title}**: ${clipEnd(reason, 2000)}`);
      const lead = 'I have replanned twice, and tasks still fail their verification. Baron says:';
      return {
        kind: 'question',
        persona: 'duc',
        text: [lead, ...rows, 'How should I proceed?'].join('\n\n'),
        options: [],
      };
    }
    case 'plan':
      return { kind: 'plan', persona: 'duc', text: describePlan(await getArtifact(db, runId, 'plan')), options: [] };
    case 'protection':
      return { kind: 'protection', persona: 'wren', text: source.message, options: [] };
  }
}

export function askActivity(deps: Dependencies): Pick<RegularActivities, 'ask'> {
  const { db, github } = deps;
  return {
    async ask({ runId, question: id, source }) {
      const [{ run, settings }, question] = await Promise.all([
        openRun(deps, runId),
        composeQuestion(deps, runId, source),
      ]);
      if (!modeOf(run).usesGitHub)
        throw new PullhandError(
          'EscalationInRlMode',
          'An agent asked a question, but `rl` mode has nobody to answer it.',
          { output: question.text.slice(0, 10_000) },
        );
      // The question's notification links to its thread.
      await withThread(deps, run);
      // Open the question before posting it, or a very quick answer would find none.
      await openQuestion(db, runId, id, question);
      const wording = isAboutMergeQueue(question) ? mergeQueueComment : questionComment;
      const body = wording(question, github.main.slug, settings.reply_timeout);
      const comment = await postOnThread(deps, run, { name: `question ${id}`, body, persona: question.persona });
      await setQuestionComment(db, runId, id, comment.id);
      return { hasDefault: question.default !== undefined };
    },
  };
}
