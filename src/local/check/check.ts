import type { Env } from '../../config/env.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { openEngine } from '../engine.ts';
import { openCheckout } from '../trial/checkout.ts';
import { describeChoice, hasPassed, toJson } from './report.ts';

/** Finds a local repository's recipe and tries it on the last commit, as a run would. True if a check ran and passed. */
export async function runLocalCheck(
  env: Env,
  { folder, json = false }: { folder: string; json?: boolean },
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const checkout = await openCheckout(folder);
  if (checkout.hasUncommittedChanges)
    console.error(`This checks the last commit of ${checkout.branch}, and does not see uncommitted changes.`);
  const base = { name: checkout.branch, commit: checkout.head };
  const { choice, notes } = await openEngine(env, { checkout, base }, lifetime, progress);
  console.log(json ? JSON.stringify(toJson(choice, notes), null, 2) : describeChoice(choice, notes));
  return hasPassed(choice.chosen);
}
