import type { Persona } from '../../src/domain/agent/personas.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { ensureComment } from '../../src/github/comments.ts';
import { apiForPersona } from '../../src/github/identities.ts';
import { once } from '../../src/store/idempotency.ts';
import { isReachable } from '../../src/store/repositories.ts';
import type { Dependencies } from '../dependencies.ts';

export interface Posting {
  /** A run posts one comment of each name. */
  name: string;
  body: string;
  persona?: Persona;
}

export function post(
  { db, github }: Dependencies,
  run: Run,
  { name, body, persona }: Posting,
): Promise<{ id: number }> {
  return once(db, { runId: run.id, activity: 'comment', input: name }, async (operation) =>
    ensureComment(await apiForPersona(github, run.repo, persona), run.issue, body, operation),
  );
}

/** Returns false for a run that has no thread to write on, and once the App has lost access to the repository. */
export const canPost = async ({ db }: Pick<Dependencies, 'db'>, run: Run): Promise<boolean> =>
  modeOf(run).usesGitHub && isReachable(db, run.repo.id);
