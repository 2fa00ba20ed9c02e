import { useMutation, useQuery } from '@tanstack/react-query';
import { ArrowDownToLine } from 'lucide-react';
import { type ReactNode, useMemo, useRef } from 'react';
import { Virtuoso, type VirtuosoHandle } from 'react-virtuoso';
import { hasAgents } from '../../client/outcome.ts';
import { unwrap } from '../../client/requests.ts';
import { api, ofRun } from '../api.ts';
import { counted, sentence } from '../format.ts';
import { useParameter } from '../hooks.ts';
import { Choice, Search } from '../parts/controls.tsx';
import { Empty, Loading, Problem } from '../parts/states.tsx';
import { Entry } from './entry.tsx';
import { taskLane, type ViewProps } from './model.ts';
import { Reply } from './reply.tsx';
import { laneOf, rowsOf } from './rows.ts';

function Steering({ runId }: { runId: string }): ReactNode {
  const steer = useMutation({
    mutationFn: (text: string) => unwrap(api.POST('/v1/runs/{id}/input', { ...ofRun(runId), body: { text } })),
  });
  return (
    <>
      <Reply
        label="Steer the run: it reads this before its next step"
        isBusy={steer.isPending}
        send={steer.mutateAsync}
      />
      <Problem error={steer.error} />
    </>
  );
}

export default function Conversation({ run, events }: ViewProps): ReactNode {
  const [lane, setLane] = useParameter('lane');
  const [q, setQ] = useParameter('q');
  const [linked] = useParameter('event');
  const list = useRef<VirtuosoHandle>(null);
  const found = useQuery({
    queryKey: ['search', run.id, q],
    queryFn: async () =>
      new Set((await unwrap(api.GET('/v1/runs/{id}/search', { params: { path: { id: run.id }, query: { q } } }))).ids),
    enabled: q !== '',
  });
  const all = useMemo(() => rowsOf(events), [events]);
  const lanes = useMemo(() => [...new Set([...all.map(laneOf), lane])].filter((each) => each) as string[], [all, lane]);
  const rows = all.filter(
    (row) => (!lane || laneOf(row) === lane) && (!q || row.some(({ id }) => found.data?.has(id))),
  );
  const linkedIndex = rows.findIndex((row) => row.some(({ id }) => String(id) === linked));
  const isLive = !run.ended_at;
  const start = linkedIndex >= 0 ? linkedIndex : isLive && !q ? ({ index: 'LAST', align: 'end' } as const) : 0;
  const nameOf = (each: string): string => run.tasks.find(({ id }) => taskLane(id) === each)?.title ?? sentence(each);

  return (
    <>
      <div className="row toolbar">
        <Choice
          label="Show"
          value={lane}
          onChange={setLane}
          options={[['', 'Everything'], ...lanes.map((each): [string, string] => [each, nameOf(each)])]}
        />
        <Search label="Find in commands, output and replies" value={q} onChange={setQ} />
        <span className="muted" role="status">
          {q && found.data && `${counted(rows.length, 'step')} found`}
        </span>
        <button type="button" onClick={() => list.current?.scrollToIndex({ index: 'LAST', align: 'end' })}>
          <ArrowDownToLine /> Latest
        </button>
      </div>
      <Problem error={found.error} retry={() => found.refetch()} />
      {found.isLoading && <Loading what="Searching" />}
      {rows.length > 0 && (
        <div className="conversation">
          <Virtuoso
            key={`${lane} ${q}`}
            ref={list}
            role="log"
            aria-label="Conversation"
            aria-live="off"
            data={rows}
            computeItemKey={(_, [{ id }]) => id}
            initialTopMostItemIndex={start}
            followOutput={isLive}
            atBottomThreshold={200}
            increaseViewportBy={600}
            itemContent={(index, row) => (
              <Entry run={run} row={row} isLinked={index === linkedIndex} isFound={q !== ''} />
            )}
          />
        </div>
      )}
      {!rows.length && !found.isLoading && (
        <Empty title={q ? 'No step has these words' : 'Nothing has been said here'}>
          {q || lane ? 'Empty the search, or show everything.' : 'Steps appear once the repository is set up.'}
        </Empty>
      )}
      {isLive && !run.question && hasAgents(run) && <Steering runId={run.id} />}
    </>
  );
}
