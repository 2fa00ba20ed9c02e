import type { RepoApi } from './app.ts';
import { isRefusal } from './errors.ts';

/** Returns the name and the private address by which GitHub credits a commit to this account, if it knows the account. */
export async function findCommitIdentity(api: RepoApi, username: string, webUrl: string): Promise<string | undefined> {
  try {
    const { data } = await api.call(({ rest }) => rest.users.getByUsername({ username }));
    if (!data.id) return undefined;
    return `${data.login} <${data.id}+${data.login}@users.noreply.${new URL(webUrl).hostname}>`;
  } catch (error) {
    // The profile of an enterprise's managed user may be closed to the App.
    if (isRefusal(error, [403, 404])) return undefined;
    throw error;
  }
}
