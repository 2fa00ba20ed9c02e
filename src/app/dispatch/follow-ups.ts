import { commandSpan } from '../../domain/comments/parts.ts';
import type { Thread } from '../../domain/run/run.ts';
import { getPull } from '../../github/pulls.ts';
import { runsAbout } from '../../store/runs.ts';
import { activeRunOn, postNote } from './actions.ts';
import type { MessageContext } from './message-context.ts';

/** A review tool with a person's account and Pullhand could otherwise answer each other for ever. */
export const MAX_UNASKED_RUNS = 10;

/** Returns the open pull request that Pullhand made for this issue, if the message is meant for that. */
export async function findFollowedPull({ deps, message, active }: MessageContext): Promise<Thread | undefined> {
  const { repo, thread, options, command, cause } = message;
  const wantsOwnBranch = options.base !== undefined || options.branch !== undefined;
  if (active || thread.isPull || wantsOwnBranch || cause === 'api') return undefined;
  if (command && command !== 'cancel' && command !== 'status') return undefined;
  const last = (await runsAbout(deps.db, repo.id, thread.number)).findLast(
    ({ pipeline, prNumber, status, turns }) => pipeline === 'implement' && (prNumber || (status !== 'passed' && turns)),
  );
  // After a run that stopped early, a request goes on from that run instead.
  if (!last?.prNumber) return undefined;
  if (command && !(await activeRunOn(deps, repo, last.prNumber))) return undefined;
  const pull = await getPull(deps.github.repo(repo), last.prNumber);
  return pull.isOpen && !pull.isLocked ? pull.thread : undefined;
}

export function announceFollowUp({ deps, message }: MessageContext, pull: Thread): Promise<void> {
  const { repo, thread, key } = message;
  const anew = commandSpan(deps.github.slug, '--branch NAME TEXT');
  const text = `This goes to #${pull.number}, which is open for this issue. For a pull request of its own, say ${anew}.`;
  return postNote(deps, { repo, number: thread.number, key: `${key}:follow-up` }, text);
}

/** Returns false, and says so once, if reviews without a mention have started too many runs in a row. */
export async function checkUnaskedRuns({ deps, message }: MessageContext): Promise<boolean> {
  const { repo, thread, isUnasked } = message;
  if (!isUnasked) return true;
  const runs = await runsAbout(deps.db, repo.id, thread.number);
  const lastAsked = runs.findLastIndex(
    ({ request }) => !request.isUnasked && !['ci', 'conflict'].includes(request.cause),
  );
  if (runs.slice(lastAsked + 1).filter(({ request }) => request.isUnasked).length < MAX_UNASKED_RUNS) return true;
  const text = `I have acted on ${MAX_UNASKED_RUNS} reviews in a row that did not mention me. Say ${commandSpan(deps.github.slug, 'TEXT')} to have me go on.`;
  await postNote(deps, { repo, number: thread.number, key: `unasked:${repo.id}:${runs[lastAsked]?.id}` }, text);
  return false;
}
