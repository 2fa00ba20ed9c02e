import { AUTOMATION, scheduledThread } from '../../domain/run/automations.ts';
import { makeRequest } from '../../domain/run/request.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import { neighboursOf } from '../../store/inbox.ts';
import { activeRuns } from '../../store/runs.ts';
import { DeliveryAwaitsRun, type DispatchDependencies, resumeDelivery, startRun } from './actions.ts';

/** Starts one run for all the pushes that have come since the last one began. */
export async function onRecheck(
  deps: DispatchDependencies,
  { id, key, trigger: { repo } }: StoredDelivery<TriggerOf<'recheck'>>,
): Promise<void> {
  const { db, github } = deps;
  if ((await resumeDelivery(deps, key)) || (await neighboursOf(db, id)).later) return;
  const request = makeRequest({
    pipeline: 'recheck',
    cause: 'automation',
    requester: AUTOMATION,
    isUnasked: true,
    thread: scheduledThread('Run the kept reproductions', github.login),
    asOf: { at: new Date().toISOString(), inboxId: id },
  });
  const active = (await activeRuns(db, [repo.id])).find(({ pipeline }) => pipeline === request.pipeline);
  if (active) throw new DeliveryAwaitsRun(active);
  await startRun(deps, { triggerKey: key, repo, request });
}
