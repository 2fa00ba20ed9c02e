import { BEFORE_ANY_POST } from '../../domain/run/run.ts';
import { parseComment } from '../../domain/thread/comment-grammar.ts';
import { type StoredDelivery, type TriggerOf, threadLane } from '../../domain/thread/triggers.ts';
import { editsAfter, storeDelivery } from '../../store/inbox.ts';
import { inputsByKey } from '../../store/inputs.ts';
import { runTriggeredBy } from '../../store/runs.ts';
import type { DispatchDependencies } from './actions.ts';

/** Treats a mention that an author edits into their post as a new message, unless the post was already acted on. */
export async function onEdit(
  { db, github }: DispatchDependencies,
  { id, lane, deliveryId, trigger: { repo, post, commentId, edited } }: StoredDelivery<TriggerOf<'edit'>>,
): Promise<void> {
  const mentionsUs = (body: string): boolean => parseComment(body, github.slug).mentionsUs;
  if (!edited || !mentionsUs(edited.body)) return;
  const [edits, run, inputs] = await Promise.all([
    editsAfter(db, lane, BEFORE_ANY_POST, id),
    runTriggeredBy(db, edited.key),
    inputsByKey(db, edited.key),
  ]);
  const hadMention = edits.some((edit) => edit.post === post && edit.commentId === commentId && mentionsUs(edit.from));
  if (hadMention || run || inputs.length) return;
  await storeDelivery(db, {
    key: `${edited.key}:edited`,
    lane: threadLane(repo.id, edited.trigger.thread.number),
    deliveryId,
    trigger: edited.trigger.kind === 'comment' ? { ...edited.trigger, isEdited: true } : edited.trigger,
  });
}
