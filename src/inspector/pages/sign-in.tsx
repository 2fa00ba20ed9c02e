import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { unwrap } from '../../client/requests.ts';
import {
  FAILURE_PARAMETER,
  SIGN_IN_FAILURES,
  SIGN_IN_PATHS,
  type SignInFailure,
} from '../../domain/network/sign-in.ts';
import { api, hasStatus, queries } from '../api.ts';
import { useParameter } from '../hooks.ts';
import { Fold, PageHead } from '../parts/layout.tsx';
import { Loaded, Problem } from '../parts/states.tsx';
import { sessionQuery, wasLinkRefused } from '../session.ts';

const WRONG = new Error('That is not the token. Check that you copied all of it.');
const NO_COOKIE = new Error('The browser did not keep the cookie. Allow cookies for this site.');
const USED_LINK = new Error('That link signs in once, and has been used. Enter the token that was printed below it.');

async function signIn(token: string): Promise<void> {
  // A token with other characters cannot be sent in a header.
  if (!/^[!-~]+$/.test(token)) throw WRONG;
  await unwrap(api.POST('/v1/session', { headers: { authorization: `Bearer ${token}` } })).catch((error: unknown) => {
    throw hasStatus(error, 401) ? WRONG : error;
  });
  // Drop the cached data, which belongs to whoever was signed in before.
  queries.removeQueries({ predicate: ({ queryKey: [name] }) => name !== 'session' && name !== 'methods' });
  if (!(await queries.fetchQuery({ ...sessionQuery, staleTime: 0 }))) throw NO_COOKIE;
}

async function fetchMethods(): Promise<{ github: string | null }> {
  const response = await fetch(SIGN_IN_PATHS.methods);
  if (!response.ok)
    throw new Error(`The server answered ${response.status}. If there is a proxy, it must forward /auth too.`);
  return response.json();
}

function TokenForm({ isPrimary = false }: { isPrimary?: boolean }): ReactNode {
  const { mutate, reset, error, isPending } = useMutation({ mutationFn: signIn, gcTime: 0 });
  return (
    <form className="stack" onChange={reset} action={(fields) => mutate(String(fields.get('token')).trim())}>
      <label className="field">
        API token
        <input name="token" type="password" autoComplete="current-password" required />
      </label>
      <Problem error={error} />
      <button type="submit" className={isPrimary ? 'primary' : ''} disabled={isPending}>
        Sign in
      </button>
      <p className="muted">
        It is <code>PULLHAND_API_TOKEN</code>. If that is not set, it is in the file <code>api-token</code> in the data
        folder, usually <code>~/.local/share/pullhand</code>. <code>try</code> and <code>demo</code> print their own.
      </p>
    </form>
  );
}

function WithGitHub({ address }: { address: string }): ReactNode {
  const [failure] = useParameter(FAILURE_PARAMETER);
  const here = new URL(location.href);
  here.searchParams.delete(FAILURE_PARAMETER);
  return (
    <>
      {Object.hasOwn(SIGN_IN_FAILURES, failure) && (
        <Problem error={new Error(SIGN_IN_FAILURES[failure as SignInFailure])} />
      )}
      <p className="muted">You will see the runs of the repositories that you can push to.</p>
      <a className="button primary" href={`${address}?next=${encodeURIComponent(here.pathname + here.search)}`}>
        Sign in with GitHub
      </a>
      <Fold summary="Use the operator's token">
        <TokenForm />
      </Fold>
    </>
  );
}

export function SignIn(): ReactNode {
  const methods = useQuery({ queryKey: ['methods'], queryFn: fetchMethods });
  return (
    <div className="card stack sign-in">
      <PageHead title="Sign in" />
      {wasLinkRefused() && <Problem error={USED_LINK} />}
      <Loaded query={methods}>
        {({ github }) => (github ? <WithGitHub address={github} /> : <TokenForm isPrimary />)}
      </Loaded>
      {methods.isError && !methods.data && <TokenForm isPrimary />}
    </div>
  );
}

/** Shown in place of an operator-only page to a person who signed in with GitHub. */
export function OperatorSignIn(): ReactNode {
  return (
    <div className="card stack sign-in">
      <PageHead title="For the operator" lead="This page needs the API token." />
      <TokenForm isPrimary />
    </div>
  );
}
