import type { EmitterWebhookEvent } from '@octokit/webhooks';
import type { Delivery } from '../../domain/thread/triggers.ts';
import { loginOf } from '../../github/threads.ts';
import { fromCi, fromInstallation, fromPush } from './repositories.ts';
import type { KeyedTrigger, Source } from './source.ts';
import { fromComment, fromIssue, fromPull, fromPullHead, fromReview } from './threads.ts';

/** The fields that most payloads have. */
interface Envelope {
  installation?: { id: number } | null;
  repository?: { id: number | bigint; full_name: string } | null;
  sender?: { login: string; type?: string } | null;
}

function fromRepository(event: EmitterWebhookEvent, source: Source): KeyedTrigger | undefined {
  switch (event.name) {
    case 'issues':
      return fromIssue(event, source);
    case 'issue_comment':
      return fromComment(event, source);
    case 'pull_request':
      return fromPull(event, source);
    case 'pull_request_review':
    case 'pull_request_review_comment':
      return fromReview(event, source);
    case 'push':
      return fromPush(event, source);
    case 'check_run':
    case 'check_suite':
    case 'status':
      return fromCi(event, source);
    default:
      return undefined;
  }
}

/** Returns the deliveries to store for a webhook: none if Pullhand does not act on it. */
export function deliveriesOf(event: EmitterWebhookEvent): Delivery[] {
  const { installation, repository, sender } = event.payload as Envelope;
  if (!installation) return [];
  if (event.name === 'installation' || event.name === 'installation_repositories' || event.name === 'repository') {
    const trigger = fromInstallation(event, installation.id);
    return trigger ? [{ key: event.id, deliveryId: event.id, lane: `installation:${installation.id}`, trigger }] : [];
  }
  if (!repository) return [];
  const repo = { id: Number(repository.id), installationId: installation.id, fullName: repository.full_name };
  const login = sender ? loginOf(sender) : undefined;
  const source = { repo, guid: event.id, ...(login?.endsWith('[bot]') ? { bot: login } : { person: login }) };
  const keyed = [fromRepository(event, source), event.name === 'pull_request' && fromPullHead(event, source)];
  return keyed.flatMap((each) => (each ? { ...each, deliveryId: event.id } : []));
}
