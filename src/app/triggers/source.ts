import type { EmitterWebhookEvent } from '@octokit/webhooks';
import type { RepoRef } from '../../domain/run/run.ts';
import type { Delivery } from '../../domain/thread/triggers.ts';

export type KeyedTrigger = Omit<Delivery, 'deliveryId'>;
export type Event<Name extends EmitterWebhookEvent['name']> = Extract<EmitterWebhookEvent, { name: Name }>;

export interface Source {
  repo: RepoRef;
  guid: string;
  /** The sender's login is in either `person` or `bot`. */
  person?: string;
  bot?: string;
}
