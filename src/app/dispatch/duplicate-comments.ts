import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { deleteComment, type PostedComment } from '../../github/comments.ts';
import { findOperation } from '../../store/idempotency.ts';
import { DeliveryNotReady, type DispatchDependencies } from './actions.ts';

/** How often to wait for a comment's posting to finish. After about eight minutes, the comment is left alone. */
const MAX_DISPATCHES = 100;

/**
 * Deletes a duplicate comment when its webhook arrives, and keeps the one whose id is stored. Duplicates happen because
 * the lookup before posting cannot see a request that GitHub is still processing.
 */
export async function onMarkedComment(
  { db, github, log }: DispatchDependencies,
  { attempts, trigger: { repo, marker, author, comment } }: StoredDelivery<TriggerOf<'echo'>>,
): Promise<void> {
  const operation = await findOperation<PostedComment>(db, marker);
  // After a single attempt there is no duplicate: any later retry will find this comment.
  if (!operation || operation.attempts === 1) return;
  if (!operation.result && attempts < MAX_DISPATCHES) throw new DeliveryNotReady('the comment is still being posted');
  // Another bot may have quoted the marker.
  if (operation.result?.author !== author || operation.result.id === comment.id) return;
  await deleteComment(github.repo(repo), comment);
  log.info({ repo: repo.fullName, commentId: comment.id }, 'A duplicate comment was deleted');
}
