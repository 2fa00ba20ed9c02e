import { queryOptions, type UseQueryResult, useQuery } from '@tanstack/react-query';
import { useEffect, useState, useSyncExternalStore } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { hasEnded, type RunStatus } from '../../domain/run/states.ts';
import { api, ofRun, queries } from '../api.ts';
import type { LogEvent, ViewProps } from './model.ts';

type Outline = Omit<ViewProps, 'run'>;

/** Events that come in a burst are drawn together. */
const BATCH_MS = 150;
export const RECONNECT_MS = 1500;

export const runQuery = (id: string) =>
  queryOptions({ queryKey: ['run', id], queryFn: () => unwrap(api.GET('/v1/runs/{id}', ofRun(id))) });

const outlineQuery = (id: string) =>
  queryOptions({
    queryKey: ['outline', id],
    queryFn: (): Promise<Outline> => unwrap(api.GET('/v1/runs/{id}/outline', ofRun(id))),
    staleTime: Number.POSITIVE_INFINITY,
    structuralSharing: false,
  });

const isEnd = ({ type, status }: LogEvent): boolean => type === 'run_status' && hasEnded(status as RunStatus);

/** Adds each new event to the outline, until the returned function is called. */
function follow(id: string, setLost: (isLost: boolean) => void): () => void {
  const { queryKey } = outlineQuery(id);
  let lastId = queries.getQueryData(queryKey)?.events.at(-1)?.id ?? 0;
  let arrived: LogEvent[] = [];
  let source: EventSource;
  let batchTimer: number | undefined;
  let reconnectTimer: number | undefined;

  // The run is refetched one request at a time, or a burst of events would keep cancelling a slow one.
  let isReading = false;
  let isOutdated = false;
  async function rereadRun(): Promise<void> {
    isOutdated = true;
    if (isReading) return;
    isReading = true;
    while (isOutdated) {
      isOutdated = false;
      await queries.invalidateQueries(runQuery(id));
    }
    isReading = false;
  }

  function flush(): void {
    const batch = arrived;
    arrived = [];
    batchTimer = undefined;
    queries.setQueryData(queryKey, (known) => known && { ...known, events: [...known.events, ...batch] });
    void rereadRun();
  }

  function connect(): void {
    source = new EventSource(`/v1/runs/${id}/events?cursor=${lastId}`);
    source.onopen = () => {
      setLost(false);
      void rereadRun();
    };
    source.onmessage = ({ data }) => {
      const event = JSON.parse(data) as LogEvent;
      lastId = event.id;
      arrived.push(event);
      batchTimer ??= window.setTimeout(flush, BATCH_MS);
      if (isEnd(event)) source.close();
    };
    // Reconnect explicitly, since an EventSource gives up for good at a proxy's 502.
    source.onerror = () => {
      source.close();
      setLost(true);
      // An EventSource does not say why it failed. Refetching the run shows whether the session has ended.
      void rereadRun();
      reconnectTimer = window.setTimeout(connect, RECONNECT_MS);
    };
  }

  connect();
  return () => {
    source.close();
    clearTimeout(batchTimer);
    clearTimeout(reconnectTimer);
  };
}

function onVisibilityChange(notify: () => void): () => void {
  document.addEventListener('visibilitychange', notify);
  return () => document.removeEventListener('visibilitychange', notify);
}

/**
 * Only a visible tab follows a stream: a browser keeps six connections to a host, and background tabs would use them
 * up.
 */
export const useIsVisible = (): boolean => useSyncExternalStore(onVisibilityChange, () => !document.hidden);

export function useLiveRun(id: string): {
  run: UseQueryResult<RunDetail>;
  outline: UseQueryResult<Outline>;
  isLost: boolean;
} {
  const run = useQuery(runQuery(id));
  const outline = useQuery(outlineQuery(id));
  const [isLost, setLost] = useState(false);
  const isVisible = useIsVisible();
  const isOver = outline.data?.events.findLast(isEnd) !== undefined;
  const isFollowing = isVisible && outline.data !== undefined && !isOver;
  useEffect(() => (isFollowing ? follow(id, setLost) : undefined), [id, isFollowing]);
  // Refetch the run if it ended between the first reads of the run and of its outline.
  const isBehind = isOver && run.data?.ended_at === null;
  useEffect(() => {
    if (isBehind) void queries.invalidateQueries(runQuery(id));
  }, [id, isBehind]);
  return { run, outline, isLost: isLost && !isOver };
}
