import type { PrivateResource } from '../pipelines/definition.ts';
import { PIPELINES } from '../pipelines/pipelines.ts';
import type { RunRequest, Target } from './run.ts';

const asksFor = ({ pipeline }: RunRequest, resource: PrivateResource): boolean =>
  PIPELINES[pipeline].needs?.includes(resource) ?? false;

/** MCP servers act with the operator's credentials, so a run that a stranger can start gets none. */
export const mayUseMcp = (request: RunRequest): boolean => asksFor(request, 'mcp') && request.origin.trust === 'writer';

/**
 * A fork's code, or an agent that follows a stranger's issue, could print private packages onto the thread. A pull
 * request from the repository's own branch was pushed by someone who can already read them.
 */
export function mayUsePrivateRegistries(request: RunRequest, target: Target): boolean {
  const { thread, trust } = request.origin;
  return asksFor(request, 'private_registries') && (thread.isPull ? target.head !== undefined : trust === 'writer');
}
