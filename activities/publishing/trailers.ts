import type { Trailers } from '../../src/domain/git/commit-message.ts';
import { AUTOMATION } from '../../src/domain/run/automations.ts';
import { isRepair } from '../../src/domain/run/request.ts';
import { API_CALLER } from '../../src/domain/run/run.ts';
import { findCommitIdentity } from '../../src/github/users.ts';
import { once } from '../../src/store/idempotency.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

/**
 * Returns the commit's trailers. They are stored, because a retry with a different message would make a second commit.
 */
export function trailersOf({ db, webUrl }: Dependencies, { run, settings, api }: OpenRun): Promise<Trailers> {
  return once(db, { runId: run.id, activity: 'trailers', input: null }, async () => {
    const wasAsked = ![API_CALLER, AUTOMATION].includes(run.origin.requester) && !isRepair(run);
    const [coAuthor, signer] = await Promise.all([
      wasAsked ? findCommitIdentity(api, run.origin.requester, webUrl) : undefined,
      settings.sign_off ? findCommitIdentity(api, api.login, webUrl) : undefined,
    ]);
    const withoutId = `${api.login} <${api.login}@users.noreply.${new URL(webUrl).hostname}>`;
    return { coAuthor, signer: settings.sign_off ? (signer ?? withoutId) : undefined };
  });
}
