import { queryOptions, useQuery } from '@tanstack/react-query';
import { PullhandApiError, unwrap } from '../client/requests.ts';
import { LINK_FRAGMENT, SIGN_IN_PATHS, UNCONFIRMED_SESSION } from '../domain/network/sign-in.ts';
import { api, hasStatus, queries, SESSION_KEY } from './api.ts';

export interface Session {
  login: string | null;
  is_operator: boolean;
}

let isLinkRefused = false;

let unconfirmed: Error | null = null;

/** Returns why the browser's session cannot be used now, if it has one. */
export const whyUnconfirmed = (): Error | null => unconfirmed;

export const wasLinkRefused = (): boolean => isLinkRefused;

/** Signs in with the code of a link that `demo` or `try` printed, and takes the code out of the address. */
async function followLink(): Promise<void> {
  if (!location.hash.startsWith(LINK_FRAGMENT)) return;
  const code = location.hash.slice(LINK_FRAGMENT.length).match(/^[\w-]*/)?.[0] ?? '';
  const response = await fetch(SIGN_IN_PATHS.link, { method: 'POST', headers: { 'x-pullhand-code': code } });
  isLinkRefused = !response.ok;
  history.replaceState(null, '', location.pathname + location.search);
}

/** The page cannot read its cookie, so it makes a request to learn who is signed in. Null stands for nobody. */
export const sessionQuery = queryOptions({
  queryKey: SESSION_KEY,
  staleTime: Number.POSITIVE_INFINITY,
  retry: false,
  async queryFn(): Promise<Session | null> {
    await followLink();
    unconfirmed = null;
    try {
      return await unwrap(api.GET('/v1/session'));
    } catch (error) {
      if (error instanceof PullhandApiError && error.code === UNCONFIRMED_SESSION) unconfirmed = error;
      if (hasStatus(error, 401)) return null;
      throw error;
    }
  },
});

// Handle a sign-in link pasted into an open tab, which changes only the fragment and does not reload the page.
addEventListener('hashchange', () => {
  if (location.hash.startsWith(LINK_FRAGMENT)) void queries.invalidateQueries(sessionQuery);
});

export const useSession = (): Session => useQuery(sessionQuery).data ?? { login: null, is_operator: false };
