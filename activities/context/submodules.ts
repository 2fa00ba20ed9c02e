import type { Remote } from '../../src/domain/git/checkpoints.ts';
import { matchesRepository } from '../../src/domain/network/private-registries.ts';
import { ownerOf, type RepoRef } from '../../src/domain/run/run.ts';
import type { GitHubApp } from '../../src/github/app.ts';

const SCP_LIKE = /^(?!\w+:\/\/)((?:[^@/]+@)?[^:/]+):\/?/;

/** Returns `OWNER/NAME` if `address` is a repository on the GitHub at `webUrl`, in any form that git accepts. */
export function repositoryAt(address: string, webUrl: string): string | undefined {
  const written = address.trim().replace(SCP_LIKE, 'ssh://$1/');
  if (!URL.canParse(written)) return undefined;
  const { protocol, hostname, host, pathname } = new URL(written);
  const web = new URL(webUrl);
  const isThere = ['http:', 'https:'].includes(protocol)
    ? host === web.host
    : ['ssh:', 'git+ssh:', 'git:'].includes(protocol) && hostname.toLowerCase() === web.hostname;
  return isThere ? pathname.match(/^\/([\w-]+\/(?!\.+(?:\.git)?\/*$)[\w.-]+?)(?:\.git)?\/*$/)?.[1] : undefined;
}

/**
 * Gives the host access to those submodules of `repo` that are in the same installation, if the operator's `allowed`
 * lists `repo`. Use it only for a commit that writers chose, because `.gitmodules` decides what is fetched.
 */
export function privateRemoteOf(
  github: GitHubApp,
  allowed: readonly string[],
  repo: RepoRef,
  webUrl: string,
): ((url: string) => Promise<Remote | undefined>) | undefined {
  if (!matchesRepository(allowed, repo.fullName)) return undefined;
  return async (url) => {
    const fullName = repositoryAt(url, webUrl);
    // An installation belongs to one owner, so GitHub need not be asked about any other's repositories.
    if (!fullName || ownerOf(fullName) !== ownerOf(repo.fullName)) return undefined;
    const found = await github.findRepo(fullName);
    if (found?.installationId !== repo.installationId) return undefined;
    // Build the URL here, so that the token goes only to GitHub, whatever `.gitmodules` says.
    return { repoId: found.id, url: `${webUrl}/${found.fullName}.git`, token: github.repo(found).token };
  };
}
