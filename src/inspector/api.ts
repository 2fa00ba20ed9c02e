import { MutationCache, QueryCache, QueryClient, queryOptions } from '@tanstack/react-query';
import { createClient, PullhandApiError, unwrap } from '../client/requests.ts';

export const api = createClient({ url: location.origin });

export const hasStatus = (error: unknown, status: number): boolean =>
  error instanceof PullhandApiError && error.status === status;

export const repositoriesQuery = queryOptions({
  queryKey: ['repositories'],
  queryFn: async () => (await unwrap(api.GET('/v1/repositories'))).repositories,
});

/** How long a list keeps its loaded pages while it is not shown, so that Back returns to them. */
export const LIST_KEPT_MS = 86_400_000;

export const SESSION_KEY = ['session'];

function onError(error: Error): void {
  if (hasStatus(error, 401)) queries.setQueryData(SESSION_KEY, null);
}

export const queries: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError }),
  mutationCache: new MutationCache({ onError }),
  defaultOptions: {
    // Fetch even when the browser reports being offline, since the server may be on this machine.
    queries: {
      networkMode: 'always',
      retry: (failures, error) => failures < 1 && !(error instanceof PullhandApiError && error.status < 500),
    },
    mutations: { networkMode: 'always' },
  },
});

export const ofRun = (id: string): { params: { path: { id: string } } } => ({ params: { path: { id } } });
