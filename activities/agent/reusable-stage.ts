// The test agents see only the artifact before them, so a later run with the same inputs can reuse their results.
import { createHash } from 'node:crypto';
import type { Run, Snapshot } from '../../src/domain/run/run.ts';
import { findReusable } from '../../src/store/artifacts.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { getRun } from '../../src/store/runs.ts';
import type { Dependencies } from '../dependencies.ts';
import { repositoryBrief } from './briefs.ts';
import { type AgentStageDefinition, type ResultInput, replyWith } from './stage.ts';

interface Reusable {
  artifact: 'repo_crawler_output' | 'test_case_generator_output' | 'test_engineer_output';
  /** Builds everything that the agent is told about its work. */
  assignment(deps: Dependencies, run: Run): Promise<string>;
  dependsOnCommit?: true;
}

export const withoutMeta = <Content extends { meta: unknown }>({ meta: _, ...result }: Content): string =>
  JSON.stringify(result, null, 1);

async function inputsHash(stage: Reusable, deps: Dependencies, runId: string, { commit }: Snapshot): Promise<string> {
  const run = await getRun(deps.db, runId);
  const inputs = [stage.dependsOnCommit ? commit : false, run.promptVersion, await stage.assignment(deps, run)];
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 32);
}

/** The key under which a result must be stored, for a later run to find it. */
export const reusableKey = async (stage: Reusable, { deps, step, givenFiles }: ResultInput): Promise<string> =>
  `${await inputsHash(stage, deps, step.runId, givenFiles)}/${step.turn}`;

export function reusable(stage: Reusable): Reusable & Pick<AgentStageDefinition, 'brief' | 'reusedReply'> {
  return {
    ...stage,
    async brief({ deps, open }) {
      return { shared: await repositoryBrief(deps, open), text: await stage.assignment(deps, open.run) };
    },
    async reusedReply(deps, { runId }, files) {
      // A writer's message is an input that no earlier result had, so nothing can be reused.
      if ((await inputsOf(deps.db, runId)).length) return [];
      const earlier = await findReusable(deps.db, runId, stage.artifact, await inputsHash(stage, deps, runId, files));
      return earlier ? replyWith(withoutMeta(earlier)) : [];
    },
  };
}
