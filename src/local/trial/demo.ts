import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../../config/env.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { gitIn, requireGit } from '../../workspace/git.ts';
import { startScriptedModel } from '../scripted-model.ts';
import { openCheckout } from './checkout.ts';
import { withCheckedModel } from './preflight.ts';
import { SAMPLE_ANSWER, SAMPLE_FILES, SAMPLE_TASK, sampleScript } from './sample.ts';
import { runTrial } from './trial.ts';
import { answersFromTerminal } from './try.ts';

/** Creates the sample repository. It is kept after the demo, so that the user can look at the branch. */
async function createSample(): Promise<string> {
  const folder = join(await mkdtemp(join(tmpdir(), 'pullhand-demo-')), 'split-bill');
  await mkdir(join(folder, '.github'), { recursive: true });
  for (const [name, content] of Object.entries(SAMPLE_FILES)) await writeFile(join(folder, name), content);
  const git = gitIn(join(folder, '.git'), { workTree: folder, index: join(folder, '.git/index') });
  for (const args of [
    ['init', '-q', '--initial-branch=main'],
    ['add', '.'],
    ['commit', '-qm', 'Split a bill'],
  ])
    await git(args);
  return folder;
}

export async function runDemo(
  given: Env,
  { stay = false }: { stay?: boolean },
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  await requireGit();
  const ownModel = given.text('PULLHAND_MODEL');
  const scripted = ownModel ? undefined : await startScriptedModel(sampleScript);
  if (scripted) lifetime.defer(scripted.close);
  console.log(
    ownModel
      ? `This demo uses ${ownModel}, from PULLHAND_MODEL. Its calls are real, and so is their cost.`
      : 'This demo uses a scripted model and a scripted reply; set PULLHAND_MODEL to use a real one. Everything else but GitHub is real.',
  );
  const answer =
    ownModel && process.stdin.isTTY ? answersFromTerminal(lifetime) : async (): Promise<string> => SAMPLE_ANSWER;
  const trial = { checkout: await openCheckout(await createSample()), task: SAMPLE_TASK, stay, answer };
  const env = scripted ? given.with(scripted.env) : await withCheckedModel(given, lifetime, progress);
  return (await runTrial(env, trial, lifetime, progress)).status === 'passed';
}
