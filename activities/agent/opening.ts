import {
  type Agent,
  type Conversation,
  type ConversationEvent,
  type Message,
  withoutReasoning,
} from '../../src/domain/agent/conversation.ts';
import { describeFields, type ResultSchema } from '../../src/domain/agent/finish-schema.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import { type Dependencies, openRun, specOf } from '../dependencies.ts';
import { definitionOf } from './definitions.ts';
import type { PROMPT_VARIABLES } from './wording.ts';

export async function promptOf(deps: Dependencies, run: Run, path: string): Promise<string> {
  const { setup = null, check = null } = await getArtifact(deps.db, run.id, 'project');
  const variables: Record<(typeof PROMPT_VARIABLES)[number], string | null> = {
    repo: run.repo.fullName,
    base: run.target?.base ?? null,
    setup,
    check,
  };
  return (await specOf(deps, run)).fill(path, variables);
}

/**
 * Returns an earlier agent's messages for the next agent to continue from. The earlier job description may now be
 * compacted away. Reasoning is kept only if the tools are the same, because its signature covers them.
 */
function inherit({ messages }: Conversation, hasOtherTools: boolean): Message[] {
  return messages.map((message) => {
    if (message.role === 'user' && message.text.startsWith('<job>')) return { role: 'user', text: message.text };
    return hasOtherTools ? withoutReasoning(message) : message;
  });
}

/** Builds the start of an agent's conversation: what all stages share, and then its own job. */
export async function opening(
  deps: Dependencies,
  agent: Agent,
): Promise<{ messages: Message[] } & Pick<ConversationEvent, 'inputIds' | 'notices'>> {
  const { spec } = deps;
  const { persona, schema, brief } = definitionOf(agent);
  const open = await openRun(deps, agent.runId);
  const { shared, images, text, inherited } = await brief({ deps, agent, open });
  const job = spec.message('job', {
    persona: await promptOf(deps, open.run, `personas/${persona}.md`),
    prompt: await promptOf(deps, open.run, `prompts/${agent.stage}.md`),
    fields: describeFields(schema as ResultSchema),
    isInherited: Boolean(inherited),
  });
  const own: Message = { role: 'user', text: `${job}\n\n${text}`, isKept: true };
  if (inherited) {
    const messages = [...inherit(inherited, agent.tenancy?.kind === 'browser'), own];
    return { messages, inputIds: inherited.inputIds, notices: inherited.notices };
  }
  const common: Message[] = shared ? [{ role: 'user', text: shared, images, isKept: true }] : [];
  return { messages: [{ role: 'system', text: spec.message('system'), isKept: true }, ...common, own] };
}
