import type { ReactNode } from 'react';
import type { RunDetail } from '../../client/requests.ts';
import type { RunStatus, StageStatus } from '../../domain/run/states.ts';
import { clock } from '../format.ts';
import { Status } from '../parts/status.tsx';
import { Prose } from '../parts/text.tsx';
import { Command } from './evidence.tsx';
import { artifactsOf, type LogEvent } from './model.ts';

const INPUTS: Record<string, string> = { answer: 'answered', approval: 'approved', steering: 'added' };

function contentOf(run: RunDetail, event: LogEvent): [who: string, what: ReactNode, content?: ReactNode] {
  const { type, kind, key, task, status } = event;
  if (type === 'human_input')
    return [String(event.author), INPUTS[String(kind)], <Prose key="words" text={String(event.text)} />];
  if (type === 'question_asked')
    return ['Pullhand', 'asked on the thread', <Prose key="words" text={(event.question as { text: string }).text} />];
  if (type === 'plan_made') return ['Duc', `replanned what was unfinished: ${(event.tasks as string[]).join(', ')}`];
  if (type === 'run_queued') return ['Pullhand', 'queued the run, since as many are at work as the operator allows'];
  if (type === 'report_refused') return ['Pullhand', `refused a report on the task ${task}, as ${event.class}`];
  if (type === 'artifact_saved') {
    const isCheck = kind === 'check';
    const record = isCheck
      ? artifactsOf(run, 'check').find((each) => each.key === key)?.content.change
      : artifactsOf(run, 'failed_setup').find((each) => each.key === key)?.content;
    return [
      'Pullhand',
      isCheck ? 'ran the check on a clean copy' : 'ran the set-up',
      record && <Command record={record} />,
    ];
  }
  return [task ? `The task ${task}` : 'The run', <Status key="status" status={status as RunStatus | StageStatus} />];
}

/** What happened between the agents' steps: people's words, checks and endings. */
export function Milestone({ run, event }: { run: RunDetail; event: LogEvent }): ReactNode {
  const [who, what, content] = contentOf(run, event);
  return (
    <div className="stack tight" data-kind={event.type}>
      <div className="byline">
        <strong>{who}</strong>
        <span className="grow">{what}</span>
        <time dateTime={event.at}>{clock(event.at)}</time>
      </div>
      {content}
    </div>
  );
}
