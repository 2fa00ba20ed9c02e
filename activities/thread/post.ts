import type { Persona } from '../../src/domain/agent/personas.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { ensureComment } from '../../src/github/comments.ts';
import { voiceOf } from '../../src/github/identities.ts';
import { once } from '../../src/store/idempotency.ts';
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
  return once(db, { runId: run.id, activity: 'comment', input: name }, async (attempt) =>
    ensureComment(await voiceOf(github, run.repo, persona), run.issue, body, attempt),
  );
}
