import type { PrivateResource } from '../pipelines/definition.ts';
import { PIPELINES } from '../pipelines/pipelines.ts';
import type { RunRequest, Target } from './run.ts';

const asksFor = ({ pipeline }: RunRequest, resource: PrivateResource): boolean =>
  PIPELINES[pipeline].needs?.includes(resource) ?? false;

/** MCP servers act with the operator's credentials, so a run that a stranger can start gets none. */
export const mayUseMcp = (request: RunRequest): boolean => asksFor(request, 'mcp') && request.origin.trust === 'writer';

export const isWritersWork = ({ origin: { thread, trust } }: RunRequest, { head, isFromWriters }: Target): boolean =>
  isFromWriters ?? (thread.isPull ? head !== undefined : trust === 'writer');

/** A stranger's code, or an agent that follows a stranger's words, could print private code onto the thread. */
export const mayUsePrivateCode = (request: RunRequest, target: Target): boolean =>
  asksFor(request, 'private_code') && isWritersWork(request, target);

export const mayUsePrivateRegistries = (request: RunRequest, target: Target): boolean =>
  asksFor(request, 'private_registries') && mayUsePrivateCode(request, target);
