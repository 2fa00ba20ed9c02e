import type { Persona } from '../../src/domain/agent/personas.ts';
import { lockedThreadIssue } from '../../src/domain/comments/obstacles.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { ensureComment } from '../../src/github/comments.ts';
import { isLockedThread } from '../../src/github/errors.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { ensureIssue } from '../../src/github/issues.ts';
import { once } from '../../src/store/idempotency.ts';
import { isReachable } from '../../src/store/repositories.ts';
import type { Dependencies } from '../dependencies.ts';
import { withThread } from './automation-issue.ts';

export interface Posting {
  /** A run posts one comment of each name. */
  name: string;
  body: string;
  persona?: Persona;
}

export async function postOnThread(
  deps: Dependencies,
  run: Run,
  { name, body, persona }: Posting,
): Promise<{ id: number }> {
  const { db, github } = deps;
  const { issue } = await withThread(deps, run);
  return once(db, { runId: run.id, activity: 'comment', input: name }, async (operation) =>
    ensureComment(await apiForPersona(github, run.repo, persona), issue, body, operation),
  );
}

/** Posts a comment that needs no reply. An App cannot comment on a locked thread, so it then opens an issue instead. */
export async function post(deps: Dependencies, run: Run, posting: Posting): Promise<void> {
  try {
    await postOnThread(deps, run, posting);
  } catch (error) {
    if (!isLockedThread(error)) throw error;
    const { title, body } = lockedThreadIssue(run.issue, posting.body);
    await once(deps.db, { runId: run.id, activity: 'lockedThreadIssue', input: posting.name }, (operation) =>
      ensureIssue(deps.github.main.repo(run.repo), title, body, operation),
    );
  }
}

/** Returns false for a run that must not write to GitHub, and once the App has lost access to the repository. */
export const canPost = async ({ db }: Pick<Dependencies, 'db'>, run: Run): Promise<boolean> =>
  modeOf(run).usesGitHub && isReachable(db, run.repo.id);
