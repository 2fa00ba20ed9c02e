import type { ReactNode } from 'react';
import { outcomeOf } from '../../client/outcome.ts';
import type { RunDetail } from '../../client/requests.ts';
import type { CommandRecord } from '../../domain/execution/sandbox.ts';
import type { ArtifactKind, Artifacts } from '../../domain/run/artifacts.ts';
import type { RunStatus, StageStatus } from '../../domain/run/states.ts';
import { clock, shortSha } from '../format.ts';
import { LOOKS, type State, Status } from '../parts/status.tsx';
import { Json, Prose } from '../parts/text.tsx';
import { Command } from './command.tsx';
import { artifactsOf, type LogEvent } from './model.ts';
import { linesOf, RecipeParts } from './recipe.tsx';
import type { StoredCommand } from './stored-commands.ts';
import { CheckStatus, explanationOf } from './verdict.tsx';

const INPUTS: Record<string, string> = { answer: 'answered', approval: 'approved', steering: 'added' };

interface MilestoneContent {
  who: string;
  what: string | { status: State };
  content?: ReactNode;
  /** The texts in `content`, for the search. */
  texts?: (string | undefined)[];
}

interface MilestoneProps {
  run: RunDetail;
  event: LogEvent;
  /** The commands that have entries of their own in the log. A run of an earlier release has none. */
  stored: StoredCommand[];
}

function savedArtifact({ run, event: { kind, key }, stored }: MilestoneProps): Omit<MilestoneContent, 'who'> {
  const shown = (record: CommandRecord | undefined): ReactNode =>
    record &&
    !stored.some(({ command, exit_code }) => command === record.command && exit_code === record.exitCode) && (
      <Command record={record} />
    );
  const saved = <Kind extends ArtifactKind>(wanted: Kind): Artifacts[Kind] | undefined =>
    kind === wanted ? artifactsOf(run, wanted).find((each) => each.key === key)?.content : undefined;
  const evidence = saved('check');
  if (evidence) {
    const content = (
      <>
        <p className="row">
          <CheckStatus evidence={evidence} /> {explanationOf(evidence)}
        </p>
        {shown(evidence.change)}
      </>
    );
    return { what: 'ran the check on a clean copy', content, texts: [explanationOf(evidence)] };
  }
  const chosen = saved('recipe');
  if (chosen)
    return {
      what: chosen.problem ? 'found no recipe that works' : 'chose the recipe',
      content: <RecipeParts chosen={chosen} />,
      texts: [...Object.values(linesOf(chosen)).flat(), chosen.problem, ...chosen.notes],
    };
  const replay = saved('failed_replay');
  if (replay)
    return {
      what: `tried that recipe on a clean copy, and ${replay.problem}`,
      content: shown(replay.failure),
    };
  const step = saved('step');
  if (step)
    return {
      what: `ran the step ${step.name}, which ${step.status === 'failed' ? 'failed' : 'passed'}`,
      content: step.metadata !== undefined && <Json value={step.metadata} />,
      texts: [JSON.stringify(step.metadata, null, 2)],
    };
  const commit = saved('commit');
  if (commit) return { what: `made the commit ${shortSha(commit.sha)}` };
  const setup = saved('failed_setup');
  // Show a placeholder if the event arrived before the run, with its artifact, was refetched.
  return setup ? { what: 'ran the set-up', content: shown(setup) } : { what: '…' };
}

function contentOf(props: MilestoneProps): MilestoneContent {
  const { run, event } = props;
  const { type, kind, task } = event;
  const who = 'Pullhand';
  if (type === 'human_input')
    return {
      who: String(event.author),
      what: INPUTS[String(kind)] ?? '',
      content: <Prose text={String(event.text)} />,
    };
  if (type === 'question_asked')
    return { who, what: 'asked on the thread', content: <Prose text={(event.question as { text: string }).text} /> };
  if (type === 'plan_made')
    return { who: 'Duc', what: `replanned the unfinished tasks: ${(event.tasks as string[]).join(', ')}` };
  if (type === 'run_queued') return { who, what: 'queued the run, since the limit on concurrent runs is reached' };
  if (type === 'report_refused') return { who, what: `refused a report on the task ${task}, as ${event.class}` };
  if (type === 'artifact_saved') return { who, ...savedArtifact(props) };
  if (task) return { who: `The task ${task}`, what: { status: event.status as StageStatus } };
  return { who: 'The run', what: { status: outcomeOf({ ...run, status: event.status as RunStatus }) } };
}

export function textsOfMilestone(props: MilestoneProps): string[] {
  const { who, what, texts = [] } = contentOf(props);
  return [`${who} ${typeof what === 'string' ? what : LOOKS[what.status].label}`, ...texts.map((text) => text ?? '')];
}

/** Shows an event between the agents' steps: a person's message, a check or an ending. */
export function Milestone(props: MilestoneProps): ReactNode {
  const { event } = props;
  const { who, what, content } = contentOf(props);
  return (
    <div className="stack tight" data-kind={event.type}>
      <div className="byline">
        <strong>{who}</strong>
        <span className="grow">{typeof what === 'string' ? what : <Status {...what} />}</span>
        <time dateTime={event.at}>{clock(event.at)}</time>
      </div>
      {content}
    </div>
  );
}
