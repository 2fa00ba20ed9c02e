import { useInfiniteQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { type components, unwrap } from '../../client/requests.ts';
import { conversationPath, environmentPath } from '../addresses.ts';
import { api } from '../api.ts';
import { clock, sentence, shortSha } from '../format.ts';
import { More } from '../parts/controls.tsx';
import { Card, Table } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Badge, type Tone } from '../parts/status.tsx';
import { subjectOf } from './calls.ts';
import { agentOf, LIVE_REFRESH_MS, type ViewProps } from './model.ts';

type Action = components['schemas']['Action'];

const PAGE = 200;
const TONES: Record<Action['effect'], Tone> = {
  read: 'idle',
  workspace_write: 'busy',
  environment: 'good',
  external: 'ask',
};

function Lease({ lease }: Pick<Action, 'lease'>): ReactNode {
  if (!lease) return null;
  const { id, environment, epoch, before, after } = lease;
  return (
    <Link
      href={environmentPath(environment)}
      title={`Lease ${id}, epoch ${epoch}. Snapshot before: ${before ?? 'none'}, after: ${after ?? 'none'}`}
    >
      {environment} {id}
    </Link>
  );
}

function Ledger({ runId, actions }: { runId: string; actions: Action[] }): ReactNode {
  return (
    <Table
      label="Ledger"
      rows={actions}
      keyOf={({ id }) => id}
      columns={[
        { name: 'Time', cell: ({ id, at }) => <Link href={conversationPath(runId, { event: id })}>{clock(at)}</Link> },
        {
          name: 'Agent',
          cell: ({ conversation, task, attempt }) => (
            <>
              {agentOf(conversation).persona}{' '}
              <span className="muted">
                {task}
                {attempt !== null && attempt > 1 && `, attempt ${attempt}`}
              </span>
            </>
          ),
        },
        {
          name: 'Call',
          isWide: true,
          cell: ({ tool, input, is_error }) => (
            <span className="line" title={input}>
              <strong>{tool}</strong>
              <code className="clipped">{subjectOf(tool, input)}</code>
              {is_error && <Badge tone="bad">Error</Badge>}
            </span>
          ),
        },
        { name: 'Effect', cell: ({ effect }) => <Badge tone={TONES[effect]}>{sentence(effect)}</Badge> },
        { name: 'Lease', cell: ({ lease }) => <Lease lease={lease} /> },
        {
          name: 'Files',
          cell: ({ before, after }) =>
            before && after && before !== after && <code>{`${shortSha(before)} → ${shortSha(after)}`}</code>,
        },
      ]}
    />
  );
}

export function Actions({ run }: ViewProps): ReactNode {
  const ledger = useInfiniteQuery({
    queryKey: ['actions', run.id, run.ended_at],
    queryFn: ({ pageParam: cursor }) =>
      unwrap(api.GET('/v1/runs/{id}/actions', { params: { path: { id: run.id }, query: { cursor, limit: PAGE } } })),
    initialPageParam: 0,
    getNextPageParam: ({ next_cursor }) => (next_cursor ? Number(next_cursor) : null),
    refetchInterval: !run.ended_at && LIVE_REFRESH_MS,
  });
  return (
    <>
      <Loaded query={{ ...ledger, data: ledger.data?.pages.flatMap(({ actions }) => actions) }}>
        {(actions) =>
          actions.length ? (
            <Card title="Tool calls and their effects">
              <Ledger runId={run.id} actions={actions} />
            </Card>
          ) : (
            <Empty title="No tool has been called">Each command, read and edit of an agent is listed here.</Empty>
          )
        }
      </Loaded>
      <More query={ledger}>Show later actions</More>
    </>
  );
}
