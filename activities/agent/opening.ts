import type { Agent, Message } from '../../src/domain/agent/conversation.ts';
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

/** Builds the start of an agent's conversation: its system prompt, then a brief with earlier stages' results. */
export async function openingMessages(deps: Dependencies, agent: Agent): Promise<Message[]> {
  const { persona, schema, brief } = definitionOf(agent);
  const open = await openRun(deps, agent.runId);
  const text = deps.spec.message('system', {
    persona: await promptOf(deps, open.run, `personas/${persona}.md`),
    prompt: await promptOf(deps, open.run, `prompts/${agent.stage}.md`),
    schema: JSON.stringify(schema),
  });
  return [
    { role: 'system', text, isKept: true },
    { role: 'user', ...(await brief({ deps, agent, open })), isKept: true },
  ];
}
