// What the server and the inspector agree on about signing in.

export const SIGN_IN_PATHS = { methods: '/auth/methods', github: '/auth/github', link: '/auth/link' } as const;

/** A sign-in link carries its code in the URL's fragment, which browsers never send to a server. */
export const LINK_FRAGMENT = '#sign-in=';

/** The query parameter that names why a sign-in with GitHub failed. */
export const FAILURE_PARAMETER = 'sign_in_failure';

export const SIGN_IN_FAILURES = {
  state: 'This sign-in expired after 10 minutes, or was started in another browser or at another address. Try again.',
  denied: 'You did not authorize the App on GitHub, so you are not signed in.',
  refused: "GitHub refused the sign-in. Try again. If it fails again, ask the operator to check the server's log.",
  unavailable: 'GitHub is not responding. Try again in a minute.',
} as const;

export type SignInFailure = keyof typeof SIGN_IN_FAILURES;

const MAX_ADDRESS_CHARACTERS = 1000;
const OWN_PAGE = /^\/((overview|memory|environments|runs)(\/[\w.~%-]+)*)?$/;

/** Returns the path and query of `address` if that is one of the inspector's pages, and otherwise `/`. */
export function ownPageOf(address: string | undefined): string {
  const base = 'http://pullhand.invalid';
  if (!address?.startsWith('/') || !URL.canParse(address, base)) return '/';
  const { origin, pathname, search } = new URL(address, base);
  const page = pathname + search;
  return origin === base && OWN_PAGE.test(pathname) && page.length <= MAX_ADDRESS_CHARACTERS ? page : '/';
}

/** The API's error code for a session that is open, while GitHub cannot be asked about its person. */
export const UNCONFIRMED_SESSION = 'SessionUnconfirmed';
