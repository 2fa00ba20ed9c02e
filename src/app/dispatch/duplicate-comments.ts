import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { deleteComment, type PostedComment } from '../../github/comments.ts';
import { findOperation } from '../../store/idempotency.ts';
import { DeliveryNotReady, type DispatchDependencies } from './actions.ts';

/**
 * This many dispatches take about eight minutes, after which the comment's posting has been given up and it is left as
 * it is.
 */
const MAX_DISPATCHES = 100;

/**
 * Looking before posting cannot see a request that GitHub is still working on, so a comment can come to exist twice.
 * The one whose id is stored stays, and the other goes when its webhook arrives.
 */
export async function onMarkedComment(
  { db, github, log }: DispatchDependencies,
  { attempts, trigger: { repo, marker, author, comment } }: StoredDelivery<TriggerOf<'echo'>>,
): Promise<void> {
  const operation = await findOperation<PostedComment>(db, marker);
  // Any retry of the posting begins after this comment, and so finds it.
  if (!operation || operation.attempts === 1) return;
  if (!operation.result && attempts < MAX_DISPATCHES) throw new DeliveryNotReady('the comment is still being posted');
  // Another bot may have quoted the marker.
  if (operation.result?.author !== author || operation.result.id === comment.id) return;
  await deleteComment(github.repo(repo), comment);
  log.info({ repo: repo.fullName, commentId: comment.id }, 'A duplicate comment was deleted');
}
