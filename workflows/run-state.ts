import { CancellationScope, condition, defineSignal, patched, setHandler } from '@temporalio/workflow';
import type { WorkflowSettings } from '../activities/types.ts';
import type { AgentResult, QuestionSource, TurnCause } from '../src/domain/agent/turns.ts';
import { ADMITTED_SIGNAL, HUMAN_INPUT_SIGNAL, type HumanInput, type Work } from '../src/domain/run/run.ts';
import type { StageStatus } from '../src/domain/run/states.ts';
import type { TaskOutline } from '../src/domain/tasks/task-graph.ts';
import { activities, localActivities } from './activities.ts';
import type { BaseCheck } from './base-check.ts';
import { bestEffort, fail } from './failures.ts';
import { StatusComment } from './status-comment.ts';
import { type AgentRef, Turns } from './turns.ts';
import { WorkClock } from './work-clock.ts';

const humanInput = defineSignal<[HumanInput]>(HUMAN_INPUT_SIGNAL);

const admitted = defineSignal(ADMITTED_SIGNAL);

/** In release 0.1.0 a queued run polled for a slot. Now housekeeping repeats an Admitted signal that was lost. */
const SLOT_POLL_INTERVAL = '5m';

export interface OpenQuestion {
  question: number;
  source: QuestionSource;
  hasDefault: boolean;
}

export interface QuestionOutcome {
  question: number;
  reply: 'answer' | 'approval' | 'silence';
}

const isApproval = ({ from }: QuestionSource): boolean => from === 'plan' || from === 'protection';

/** What the context stage finds. */
export interface GatheredContext {
  settings: WorkflowSettings;
  /** The run's change so far. */
  work: Work;
  startTree: string;
  /** Files in `work` that a merge left in conflict. */
  conflicts: string[];
}

/** The state that a run's stages share, with methods to give an agent a turn and to ask a person. */
export class RunState {
  readonly runId: string;
  readonly clock: WorkClock;
  readonly status: StatusComment;
  gathered: GatheredContext | undefined;
  /** The first plan's tasks. An empty list means that the plan was an answer, with nothing to build. */
  tasks: TaskOutline[] | undefined;
  /** The plan skips its review, because it is small or an earlier run had it accepted. */
  skipsReview = false;
  /** The builder who worked last, and who gets the work back. */
  builder: AgentRef | undefined;
  /** Custom steps with a command that have run on the builder's work, and so must run again when it changes. */
  readonly customStepsToRerun: string[] = [];
  fixRoundsUsed = 0;
  stepFixRoundsUsed = 0;
  baseCheck: BaseCheck | undefined;
  hasFailedCheck = false;
  isSearchDue = false;
  hasAskedAboutTests = false;
  hasAskedAboutCredentials = false;
  /** The last tree that is known to hold no new credential. */
  screenedTree: string | undefined;
  /** The builder has answered, and left the pull request as it was. */
  isUnchanged = false;
  /** How many checks have begun. Each check's number names the holder of its leases. */
  checks = 0;
  /** True while a plan of several tasks is built. The work is then in the tasks' files, and not in `context`. */
  isAmidTasks = false;
  isPublished = false;
  #stage = 'context';
  readonly #turns: Turns;
  #questions = 0;
  #admissions = 0;
  readonly #answered = new Set<number>();

  constructor(runId: string) {
    this.runId = runId;
    this.clock = new WorkClock(runId);
    this.status = new StatusComment(runId);
    this.#turns = new Turns(runId, () => this.status.touch());
    setHandler(humanInput, ({ question }) => void this.#answered.add(question));
    setHandler(admitted, () => void this.#admissions++);
  }

  get context(): GatheredContext {
    if (!this.gathered) throw new Error('The context stage has not run');
    return this.gathered;
  }

  async moveStage(stage: string, status: StageStatus): Promise<void> {
    this.#stage = stage;
    await CancellationScope.nonCancellable(() => localActivities.moveStage({ runId: this.runId, stage, status }));
    this.status.touch();
  }

  /** Resolves once the run may work. Until then it is queued, and its clock is paused. */
  async admit(): Promise<void> {
    const { runId } = this;
    for (;;) {
      const seen = this.#admissions;
      const hasSlot = await activities.takeSlot({ runId });
      if (hasSlot) break;
      await localActivities.moveRun({ runId, status: 'pending' });
      this.status.touch();
      const isWoken = (): boolean => this.#admissions > seen;
      await this.clock.paused<unknown>(() =>
        patched('queue-without-polling') ? condition(isWoken) : condition(isWoken, SLOT_POLL_INTERVAL),
      );
    }
    await localActivities.moveRun({ runId, status: 'running' });
  }

  runAgent(agent: AgentRef, cause: TurnCause): Promise<AgentResult> {
    return this.#turns.runAgent(agent, cause, async (source) => (await this.ask(source)).question);
  }

  /** Waits for a person. The run frees its slot, and the wait does not count as working time. */
  async waitForPerson<Result>(wait: () => Promise<Result>): Promise<Result> {
    const { runId } = this;
    await Promise.all([this.status.flush(), bestEffort('free the slot', () => activities.freeSlot({ runId }))]);
    await localActivities.moveRun({ runId, status: 'waiting' });
    const result = await this.clock.paused(wait);
    await this.admit();
    if (patched('settings-after-a-wait')) await this.#refreshSettings();
    return result;
  }

  /** Reloads the settings, since a writer may have corrected them during the wait. */
  async #refreshSettings(): Promise<void> {
    const { fixRounds, replyTimeoutMs, timeLimitMs } = await activities.refreshSettings({ runId: this.runId });
    Object.assign(this.context.settings, { fixRounds, replyTimeoutMs, timeLimitMs });
    this.clock.limitMs = timeLimitMs;
  }

  async postQuestion(source: QuestionSource): Promise<OpenQuestion> {
    this.#questions++;
    const question = this.#questions;
    await this.status.posted();
    return { question, source, ...(await activities.ask({ runId: this.runId, question, source })) };
  }

  /** Waits for the answer. If none comes in time the run ends, unless the question has a default. */
  async awaitReply({ question, source, hasDefault }: OpenQuestion): Promise<QuestionOutcome> {
    await condition(() => this.#answered.has(question), this.context.settings.replyTimeoutMs);
    // Postgres decides, so an answer whose signal lost the race with the timer still counts.
    const reply = await localActivities.settleQuestion({ runId: this.runId, question });
    if (reply !== 'silence' || hasDefault) return { question, reply };
    if (source.from === 'protection')
      fail({
        code: 'BranchProtectionViolation',
        message: 'Nobody approved a retry before the reply timeout.',
        output: source.message,
      });
    fail({ code: 'ReplyTimeout', message: `Nobody ${isApproval(source) ? 'approved the plan' : 'answered'} in time.` });
  }

  /** Asks a question, and pauses the whole run until it is answered. */
  async ask(source: QuestionSource): Promise<QuestionOutcome> {
    const asked = await this.postQuestion(source);
    if (isApproval(source)) await this.moveStage(this.#stage, 'awaiting_approval');
    const outcome = await this.waitForPerson(() => this.awaitReply(asked));
    await this.moveStage(this.#stage, 'running');
    return outcome;
  }
}
