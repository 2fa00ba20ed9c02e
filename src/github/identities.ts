import type { Persona } from '../domain/agent/personas.ts';
import type { RepoRef } from '../domain/run/run.ts';
import type { GitHubApp, RepoApi } from './app.ts';

/** The App that people mention, and those that the operator gave to personas. */
export interface Identities {
  main: GitHubApp;
  personas: Partial<Record<Persona, GitHubApp>>;
}

/** Returns the persona's own App if it is installed on the repository, and otherwise the main App. */
export async function apiForPersona(
  { main, personas }: Identities,
  repo: RepoRef,
  persona?: Persona,
): Promise<RepoApi> {
  const own = persona && personas[persona];
  const installationId = await own?.installationOn(repo.fullName);
  return own && installationId ? own.repo({ ...repo, installationId }) : main.repo(repo);
}
