// What agents are told of the repository's custom steps.
import type { Conversation, Turn } from '../../src/domain/agent/conversation.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { artifactsOfKind, getArtifact } from '../../src/store/artifacts.ts';
import { checkKey } from '../../src/store/summary.ts';
import { digestOf } from '../../src/system/digest.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { quoted, untrusted } from './wording.ts';

export const stepKey = (name: string, files: Snapshot): string => `${name}/${checkKey(files)}`;

/** Returns each custom step's latest non-empty result that the agent has not seen, with its notice name. */
export async function unseenStepResults(
  { db, spec }: Dependencies,
  runId: string,
  notices: Conversation['notices'],
): Promise<{ notice: string; text: string }[]> {
  const newest = new Map((await artifactsOfKind(db, runId, 'step')).map((result) => [result.name, result]));
  return [...newest.values()].flatMap(({ name, status, output, metadata }) => {
    const said = output ?? (metadata === undefined ? '' : JSON.stringify(metadata));
    const notice = `step:${digestOf([name, said])}`;
    if (status !== 'success' || !said || notices.includes(notice)) return [];
    return { notice, text: spec.message('step-result', { name, result: untrusted(said) }) };
  });
}

export async function stepFailedMessage(
  deps: Dependencies,
  { runId }: Turn,
  name: string,
  files: Snapshot,
): Promise<string> {
  const [{ settings }, { error = '' }] = await Promise.all([
    openRun(deps, runId),
    getArtifact(deps.db, runId, 'step', stepKey(name, files)),
  ]);
  const command = settings.steps.find((step) => step.name === name)?.run ?? '';
  return deps.spec.message('step-failed', { name, command: quoted(command), output: untrusted(error) });
}
