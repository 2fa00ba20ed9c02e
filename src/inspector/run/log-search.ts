import { type UseQueryResult, useQuery } from '@tanstack/react-query';
import { useEffect } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { holdsText } from '../../domain/text/search.ts';
import { api } from '../api.ts';
import { textsOfMilestone } from './milestone.tsx';
import type { LogEvent } from './model.ts';
import type { Item } from './rows.ts';
import type { StoredCommand } from './stored-commands.ts';

interface Found {
  ids: Set<number>;
  /** The last event that has been searched. */
  through: number;
}

/** Searches the run's events on the server, which has their content, and then each new one as it comes. */
export function useFoundEvents(id: string, q: string, events: LogEvent[]): UseQueryResult<Found> {
  const through = events.at(-1)?.id ?? 0;
  const found = useQuery({
    queryKey: ['search', id, q],
    async queryFn({ client, queryKey }): Promise<Found> {
      const known = client.getQueryData<Found>(queryKey);
      const params = { path: { id }, query: { q, after: known?.through } };
      const { ids } = await unwrap(api.GET('/v1/runs/{id}/search', { params }));
      return { ids: new Set([...(known?.ids ?? []), ...ids]), through };
    },
    enabled: q !== '',
  });
  const isBehind = found.isSuccess && !found.isFetching && found.data.through < through;
  useEffect(() => void (isBehind && found.refetch()), [isBehind, found.refetch, found.data]);
  return found;
}

interface Searched {
  run: RunDetail;
  stored: StoredCommand[];
  foundIds: Set<number> | undefined;
}

export function matches(item: Item, q: string, { run, stored, foundIds }: Searched): boolean {
  if ('command' in item) return holdsText([item.command.title, item.command.command, item.command.output], q);
  const [event] = item.row;
  if (item.row.some(({ id }) => foundIds?.has(id))) return true;
  return !event.conversation && holdsText(textsOfMilestone({ run, event, stored }), q);
}
