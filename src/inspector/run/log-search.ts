import { type UseQueryResult, useQuery } from '@tanstack/react-query';
import { useEffect } from 'react';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { holdsText } from '../../domain/text/search.ts';
import { api } from '../api.ts';
import { artifactsOf, type LogEvent } from './model.ts';
import type { Item } from './rows.ts';
import { explanationOf } from './verdict.tsx';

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

/** Returns what the log shows of the artifact that an event reports. */
function artifactTexts(run: RunDetail, { kind, key }: LogEvent): string[] {
  const evidence = kind === 'check' && artifactsOf(run, kind).find((each) => each.key === key)?.content;
  if (evidence) return [explanationOf(evidence)];
  const chosen = kind === 'recipe' && artifactsOf(run, kind).find((each) => each.key === key)?.content;
  if (!chosen) return [];
  const { setup = '', check = '', lint = '' } = chosen.recipe;
  return [setup, check, lint, chosen.problem ?? '', ...chosen.notes];
}

export function matches(run: RunDetail, item: Item, q: string, foundIds: Set<number> | undefined): boolean {
  if ('command' in item) return holdsText([item.command.title, item.command.command, item.command.output], q);
  return item.row.some((event) => foundIds?.has(event.id) || holdsText(artifactTexts(run, event), q));
}
