import { ArrowDownToLine } from 'lucide-react';
import { type ReactNode, useMemo, useRef } from 'react';
import { Virtuoso, type VirtuosoHandle } from 'react-virtuoso';
import { hasAgents } from '../../client/outcome.ts';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { api } from '../api.ts';
import { counted, sentence } from '../format.ts';
import { useParameter } from '../hooks.ts';
import { Choice, Search } from '../parts/controls.tsx';
import { Empty, Loading, Problem } from '../parts/states.tsx';
import { Entry } from './entry.tsx';
import { useLiveOutput, type Watched } from './live-output.ts';
import { matches, useFoundEvents } from './log-search.ts';
import { agentOf, stageLane, taskLane, type ViewProps } from './model.ts';
import { Reply } from './reply.tsx';
import { eventsOf, type Item, itemsOf } from './rows.ts';
import { Running } from './running.tsx';
import { useStoredCommands } from './stored-commands.ts';

function Steering({ run }: { run: RunDetail }): ReactNode {
  const whyClosed = run.ended_at
    ? 'This was not sent, and the run has ended'
    : run.question
      ? 'This is kept until the question above is answered'
      : undefined;
  return (
    <Reply
      draft={`steering ${run.id}`}
      label="Steer the run: it reads this before its next step"
      whyClosed={whyClosed}
      send={(text, key) =>
        unwrap(
          api.POST('/v1/runs/{id}/input', {
            params: { path: { id: run.id }, header: { 'idempotency-key': key } },
            body: { text, steers: true },
          }),
        )
      }
    />
  );
}

function choicesOf(run: RunDetail, items: Item[], chosen: string): [string, string][] {
  const stages = run.stages.filter(({ status }) => status !== 'pending' && status !== 'skipped');
  const used = new Set(items.flatMap(({ lanes }) => lanes));
  const tasks = run.tasks.filter(({ id }) => used.has(taskLane(id)));
  const choices = new Map([
    ['', 'Everything'],
    ...stages.map(({ name }) => [stageLane(name), `Stage: ${name}`] as const),
    ...tasks.map(({ id, title }) => [taskLane(id), `Task: ${title}`] as const),
  ]);
  // Keep the chosen lane as an option even if it is not listed, since the timeline links to agents' lanes too.
  return [...choices.set(chosen, choices.get(chosen) ?? sentence(chosen))];
}

/** Returns the running commands to show in a lane. Finished commands are already in the log above them. */
function runningIn(run: RunDetail, lane: string, commands: Watched[]): Watched[] {
  const isCurrent = !lane || run.stages.some(({ name, status }) => status === 'running' && stageLane(name) === lane);
  return commands.filter(
    ({ state, conversation }) =>
      state === 'running' && (isCurrent || (conversation !== null && agentOf(conversation).lane === lane)),
  );
}

export default function Conversation({ run, events }: ViewProps): ReactNode {
  const [lane, setLane] = useParameter('lane');
  const [q, setQ] = useParameter('q');
  const [linked] = useParameter('event');
  const list = useRef<VirtuosoHandle>(null);
  const found = useFoundEvents(run.id, q, events);
  const live = useLiveOutput(run);
  const own = live.filter(({ conversation }) => !conversation);
  const stored = useStoredCommands(run.id, events, own.map(({ id, state }) => `${id} ${state}`).join());
  const all = useMemo(() => itemsOf(events, stored.data), [events, stored.data]);
  const choices = useMemo(() => choicesOf(run, all, lane), [run, all, lane]);
  const items = useMemo(
    () =>
      all.filter(
        (item) =>
          (!lane || item.lanes.includes(lane)) &&
          (!q || matches(item, q, { run, stored: stored.data ?? [], foundIds: found.data?.ids })),
      ),
    [run, all, lane, q, stored.data, found.data],
  );
  const running = q ? [] : runningIn(run, lane, live);
  const linkedIndex = linked ? items.findIndex((item) => eventsOf(item).some(({ id }) => String(id) === linked)) : -1;
  const isLive = !run.ended_at;
  const start = linkedIndex >= 0 ? linkedIndex : isLive && !q ? ({ index: 'LAST', align: 'end' } as const) : 0;
  // Wait for the stored commands too, since they would shift the index at which the list opens.
  const isLoading = found.isLoading || stored.isLoading;
  const hasItems = items.length > 0 && !isLoading;

  return (
    <>
      <div className="row toolbar">
        <Choice label="Show" value={lane} onChange={setLane} options={choices} />
        <Search label="Find in commands, output and replies" value={q} onChange={setQ} />
        <span className="muted" role="status">
          {q && found.data && `${counted(items.length, 'step')} found`}
        </span>
        <button type="button" onClick={() => list.current?.scrollToIndex({ index: 'LAST', align: 'end' })}>
          <ArrowDownToLine /> Latest
        </button>
      </div>
      <Problem error={found.error} retry={() => found.refetch()} />
      <Problem error={stored.data ? null : stored.error} retry={() => stored.refetch()} />
      {found.isLoading && <Loading what="Searching" />}
      {(hasItems || running.length > 0) && (
        <div className="conversation">
          {hasItems && (
            <Virtuoso
              key={`${lane} ${q}`}
              ref={list}
              role="log"
              aria-label="Conversation"
              aria-live="off"
              data={items}
              computeItemKey={(_, { key }) => key}
              initialTopMostItemIndex={start}
              followOutput={isLive}
              atBottomThreshold={200}
              increaseViewportBy={600}
              itemContent={(index, item) => (
                <Entry run={run} item={item} stored={stored.data} isLinked={index === linkedIndex} isFound={q !== ''} />
              )}
            />
          )}
          <Running run={run} commands={running} />
        </div>
      )}
      {!items.length && !running.length && !isLoading && (
        <Empty title={q ? 'No matching steps' : `Nothing has been said or run here${isLive ? ' yet' : ''}`}>
          {q && 'Clear the search, or show everything.'}
          {!q && (lane ? 'Choose another stage, or show everything.' : 'Steps appear once the repository is set up.')}
        </Empty>
      )}
      {hasAgents(run) && <Steering run={run} />}
    </>
  );
}
