import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { RunDetail } from '../../client/requests.ts';
import { attemptKey, type Manifest } from '../../domain/tasks/attempts.ts';
import { conversationPath, environmentPath } from '../addresses.ts';
import { shortSha } from '../format.ts';
import { Facts, Fold } from '../parts/layout.tsx';
import { Empty } from '../parts/states.tsx';
import { Status } from '../parts/status.tsx';
import { Prose } from '../parts/text.tsx';
import { Blackboard, entryName } from './blackboard.tsx';
import { artifactsOf, isDropped, type Task, taskLane, type ViewProps } from './model.ts';
import { AgentResult } from './result.tsx';

const codes = (texts: string[]): ReactNode => texts.length > 0 && <code>{texts.join(', ')}</code>;

function Attempt({ run, manifest }: { run: RunDetail; manifest: Manifest }): ReactNode {
  const isOwn = ({ key }: { key: string }): boolean => key === attemptKey(manifest);
  const verified = artifactsOf(run, 'verify').find(isOwn);
  const change = artifactsOf(run, 'task_change').find(isOwn);
  const { epoch, instructions, files, after, blackboard, environment } = manifest;
  const summary = (
    <>
      <strong>Attempt {epoch}</strong>
      {verified && <AgentResult verdict={verified.content.verdict} />}
      <span className="muted clipped">{verified?.content.summary}</span>
    </>
  );
  return (
    <Fold summary={summary}>
      <div className="columns">
        <div className="stack tight">
          <h3>Manifest: the inputs of the builder and the verifier</h3>
          <Facts
            facts={{
              Instructions: <Prose text={instructions} />,
              Files: <code>{`commit ${shortSha(files.commit)}, tree ${shortSha(files.tree)}`}</code>,
              'With the work of': codes(after),
              Blackboard: codes(blackboard.map((entry) => `${entryName(entry.owner, entry.name)} r${entry.revision}`)),
              Environment: environment && <Link href={environmentPath(environment)}>{environment}</Link>,
            }}
          />
        </div>
        <div className="stack tight">
          <h3>Result</h3>
          {change || verified ? (
            <Facts
              facts={{
                Changed: change && (codes(change.content.paths) || 'No file'),
                'Baron says': verified && <Prose text={verified.content.summary} />,
              }}
            />
          ) : (
            <p className="muted">This attempt has no result.</p>
          )}
        </div>
      </div>
    </Fold>
  );
}

function TaskEntry({ run, task }: { run: RunDetail; task: Task }): ReactNode {
  const { id, title, status, plan, depends_on, attempts } = task;
  const manifests = artifactsOf(run, 'manifest').filter(({ content }) => content.task === id);
  return (
    <li className="stack tight">
      <div className="row">
        <Status status={status} />
        <h2>{title}</h2>
        <span className="muted grow">
          <code>{id}</code>
          {depends_on.length > 0 && ` · after ${depends_on.join(' and ')}`}
          {plan > 1 && ` · from replan ${plan - 1}`}
          {isDropped(task, run.tasks) && ' · dropped'}
        </span>
        {attempts > 0 && <Link href={conversationPath(run.id, { lane: taskLane(id) })}>Its conversation</Link>}
      </div>
      {manifests.map(({ key, content }) => (
        <Attempt key={key} run={run} manifest={content} />
      ))}
    </li>
  );
}

export function Tasks({ run, events }: ViewProps): ReactNode {
  if (run.tasks.length <= 1 && !artifactsOf(run, 'manifest').length)
    return (
      <Empty title={run.tasks.length ? 'This plan has one task' : 'No tasks have been planned'}>
        In a plan of several tasks, each attempt's manifest and verdict are shown here, with the blackboard that they
        share.
      </Empty>
    );
  return (
    <>
      <ul className="list">
        {run.tasks.map((task) => (
          <TaskEntry key={task.id} run={run} task={task} />
        ))}
      </ul>
      <Blackboard runId={run.id} events={events} />
    </>
  );
}
