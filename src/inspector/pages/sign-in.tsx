import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { unwrap } from '../../client/requests.ts';
import { api, hasStatus, queries, sessionQuery } from '../api.ts';
import { PageHead } from '../parts/layout.tsx';
import { Problem } from '../parts/states.tsx';

const WRONG = new Error('That is not the token. Copy it again, whole.');
const NO_COOKIE = new Error('The browser did not keep the cookie. Allow cookies for this site.');

async function signIn(token: string): Promise<void> {
  // A token with other characters cannot be sent in a header.
  if (!/^[!-~]+$/.test(token)) throw WRONG;
  await unwrap(api.POST('/v1/session', { headers: { authorization: `Bearer ${token}` } })).catch((error: unknown) => {
    throw hasStatus(error, 401) ? WRONG : error;
  });
  if (!(await queries.fetchQuery({ ...sessionQuery, staleTime: 0 }))) throw NO_COOKIE;
}

export function SignIn(): ReactNode {
  const { mutate, error, isPending } = useMutation({ mutationFn: signIn, gcTime: 0 });
  return (
    <form className="card stack sign-in" action={(fields) => mutate(String(fields.get('token')).trim())}>
      <PageHead title="Sign in" />
      <label className="field">
        API token
        <input name="token" type="password" autoComplete="current-password" required />
      </label>
      <Problem error={error} />
      <button type="submit" className="primary" disabled={isPending}>
        Sign in
      </button>
      <p className="muted">
        It is <code>PULLHAND_API_TOKEN</code>. If that is not set, it is in the file <code>api-token</code> in the data
        folder, usually <code>~/.local/share/pullhand</code>. <code>try</code> and <code>demo</code> print their own.
      </p>
    </form>
  );
}
