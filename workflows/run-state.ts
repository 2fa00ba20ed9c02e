import {
  CancellationScope,
  ChildWorkflowCancellationType,
  condition,
  defineSignal,
  executeChild,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { Terms } from '../activities/types.ts';
import type { Agent } from '../src/domain/conversation.ts';
import type { Cue, QuestionSource, Verdict } from '../src/domain/cue.ts';
import { ADMITTED_SIGNAL, HUMAN_INPUT_SIGNAL, type HumanInput, type Work } from '../src/domain/run.ts';
import type { StageStatus } from '../src/domain/states.ts';
import { books, briefEffects, effects } from './activities.ts';
import { agentTurn } from './agent-turn.ts';
import { attempt, fail, stopIfCancelled } from './failures.ts';
import { StatusComment } from './status-comment.ts';
import { WorkClock } from './work-clock.ts';

const humanInput = defineSignal<[HumanInput]>(HUMAN_INPUT_SIGNAL);

const admitted = defineSignal(ADMITTED_SIGNAL);

/** The signal does the work. This is for one that was lost. */
const ASK_AGAIN = '5m';

export type Speaker = Omit<Agent, 'runId'>;

/** What the context stage finds. */
export interface Footing {
  terms: Terms;
  /** The run's change so far. */
  work: Work;
  startTree: string;
  /** Files in `work` that a merge left in conflict. */
  conflicts: string[];
}

/** What a run's stages share, and what they all may do: give an agent a turn, and ask a person. */
export class RunState {
  readonly runId: string;
  readonly clock = new WorkClock();
  readonly status: StatusComment;
  found: Footing | undefined;
  /** The plan's tasks. None means that the plan was an answer. */
  tasks: string[] | undefined;
  /** The builder who worked last, and who gets the work back. */
  builder: Speaker | undefined;
  /** Command steps that have run on the builder's work, and so must run again when it changes. */
  readonly gates: string[] = [];
  fixRoundsUsed = 0;
  isPublished = false;
  #stage = 'context';
  #turns = 0;
  #questions = 0;
  #admissions = 0;
  readonly #answered = new Set<number>();

  constructor(runId: string) {
    this.runId = runId;
    this.status = new StatusComment(runId);
    setHandler(humanInput, ({ question }) => void this.#answered.add(question));
    setHandler(admitted, () => void this.#admissions++);
  }

  get footing(): Footing {
    if (!this.found) throw new Error('The context stage has not run');
    return this.found;
  }

  async moveStage(stage: string, status: StageStatus): Promise<void> {
    this.#stage = stage;
    await CancellationScope.nonCancellable(() => books.moveStage({ runId: this.runId, stage, status }));
    this.status.touch();
  }

  /** Resolves once the run may work. Until then it is queued, and its clock stands still. */
  async admit(): Promise<void> {
    const { runId } = this;
    for (let seen = this.#admissions; !(await effects.takeSlot({ runId })); seen = this.#admissions) {
      await books.moveRun({ runId, status: 'pending' });
      this.status.touch();
      await this.clock.paused(() => condition(() => this.#admissions > seen, ASK_AGAIN));
    }
    await books.moveRun({ runId, status: 'running' });
  }

  /** Lets an agent work until it has a result, through as many questions as it asks. */
  async converse(speaker: Speaker, firstCue: Cue): Promise<Verdict> {
    let cue = firstCue;
    for (;;) {
      stopIfCancelled();
      const turn = `${++this.#turns}-${speaker.stage}`;
      const outcome = await executeChild(agentTurn, {
        workflowId: `${workflowInfo().workflowId}/${turn}`,
        cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
        args: [{ ...speaker, runId: this.runId, turn }, cue],
      });
      if (outcome.kind === 'finished') return outcome;
      await this.ask({ from: 'tool', conversation: speaker.conversation, stage: speaker.stage });
      cue = { kind: 'answered', question: this.#questions };
    }
  }

  /** Posts a question and waits, holding nothing but a timer. Silence ends the run, unless the question has a default. */
  async ask(source: QuestionSource): Promise<'answer' | 'approval' | 'default'> {
    const { runId } = this;
    const question = ++this.#questions;
    const isApproval = source.from === 'plan' || source.from === 'protection';
    await this.status.posted();
    const { hasDefault } = await effects.ask({ runId, question, source });
    if (isApproval) await this.moveStage(this.#stage, 'awaiting_approval');
    await Promise.all([this.status.flush(), attempt('free the slot', () => briefEffects.freeSlot({ runId }))]);
    await books.moveRun({ runId, status: 'waiting' });

    await this.clock.paused(() => condition(() => this.#answered.has(question), this.footing.terms.replyTimeoutMs));
    // Postgres decides, so an answer whose signal lost the race with the timer still counts.
    const reply = await books.settleQuestion({ runId, question });
    if (reply === 'silence' && !hasDefault) {
      if (source.from === 'protection')
        fail({
          code: 'BranchProtectionViolation',
          message: 'Nobody approved another try in time.',
          output: source.message,
        });
      fail({ code: 'ReplyTimeout', message: `Nobody ${isApproval ? 'approved the plan' : 'answered'} in time.` });
    }
    await this.admit();
    await this.moveStage(this.#stage, 'running');
    return reply === 'silence' ? 'default' : reply;
  }
}
