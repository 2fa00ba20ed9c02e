import { useQueries } from '@tanstack/react-query';
import { unwrap } from '../../client/requests.ts';
import { api } from '../api.ts';
import type { LogEvent } from './model.ts';

const BLOCK = 25;

/** In the outline, a conversation's event has only its four common fields, and no content. */
const isBare = (event: LogEvent): boolean => event.conversation !== undefined && Object.keys(event).length <= 4;

async function readBlock(id: string, cursor: number): Promise<LogEvent[]> {
  const page = await unwrap(
    api.GET('/v1/runs/{id}/events', { params: { path: { id }, query: { cursor, limit: BLOCK } } }),
  );
  // The route returns text only when a stream is requested, so this response is JSON.
  return typeof page === 'string' ? [] : page.events;
}

interface Contents {
  data: LogEvent[] | undefined;
  error: Error | null;
  refetch(): unknown;
}

/** Loads these events' content. It is read in blocks as they come into view, and never changes. */
export function useContents(runId: string, events: LogEvent[]): Contents {
  const cursors = new Set(events.filter(isBare).map(({ id }) => Math.floor((id - 1) / BLOCK) * BLOCK));
  const blocks = useQueries({
    queries: [...cursors].map((cursor) => ({
      queryKey: ['events', runId, cursor],
      queryFn: () => readBlock(runId, cursor),
      staleTime: Number.POSITIVE_INFINITY,
    })),
  });
  const read = blocks.flatMap(({ data }) => data ?? []);
  return {
    data: blocks.every(({ data }) => data)
      ? events.map((event) => read.find(({ id }) => id === event.id) ?? event)
      : undefined,
    error: blocks.find(({ error }) => error)?.error ?? null,
    refetch: () => Promise.all(blocks.map(({ refetch }) => refetch())),
  };
}
