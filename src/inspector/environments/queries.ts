import { queryOptions } from '@tanstack/react-query';
import { type components, unwrap } from '../../client/requests.ts';
import { api, queries } from '../api.ts';

export type Environment = components['schemas']['Environment'];
export type EnvironmentDetail = components['schemas']['EnvironmentDetail'];

/** Environments are polled, since leases change while the page is open. */
const REFRESH_MS = 3000;

export const byName = (name: string): { params: { path: { name: string } } } => ({ params: { path: { name } } });

export const environmentsQuery = queryOptions({
  queryKey: ['environments'],
  queryFn: async () => (await unwrap(api.GET('/v1/environments'))).environments,
  refetchInterval: REFRESH_MS,
});

export const environmentQuery = (name: string) =>
  queryOptions({
    queryKey: ['environments', name],
    queryFn: () => unwrap(api.GET('/v1/environments/{name}', byName(name))),
    refetchInterval: REFRESH_MS,
  });

export const rereadEnvironments = (): Promise<void> => queries.invalidateQueries({ queryKey: ['environments'] });
