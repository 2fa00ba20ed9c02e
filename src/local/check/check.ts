import type { Env } from '../../config/env.ts';
import { lintersOf } from '../../domain/evidence/lint.ts';
import type { RecipeTrial } from '../../domain/recipe/trial.ts';
import { BASE } from '../../evidence/runs/clean-check.ts';
import { lintSide } from '../../evidence/runs/lint.ts';
import { sideOfPlan } from '../../evidence/runs/side.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { openEngine } from '../engine.ts';
import { openCheckout } from '../trial/checkout.ts';
import { describeChoice, describeRejected, hasPassed, toJson } from './report.ts';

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
  const tried: RecipeTrial[] = [];
  const onTrial = (trial: RecipeTrial): unknown => tried.push(trial);
  const { choice, notes, checker, plan } = await openEngine(env, { checkout, base, onTrial }, lifetime, progress).catch(
    (error: unknown) => {
      // If this was stopped, the recipes that it had finished trying are still worth knowing.
      for (const trial of tried) console.error(describeRejected(trial));
      throw error;
    },
  );
  const { recipe, failedSetup } = choice.chosen;
  const side = sideOfPlan({ ...plan, recipe }, await checker.context.disk.store.treeOf(base.commit));
  const lint = await lintSide(checker.context, side, failedSetup ? [] : lintersOf(recipe), BASE).catch(
    (error: unknown) => {
      if (!checker.context.signal.aborted) throw error;
      console.error('Stopped before the linters had finished.');
      return [];
    },
  );
  const checked = { ...choice, notes, lint };
  console.log(json ? JSON.stringify(toJson(checked), null, 2) : describeChoice(checked));
  return hasPassed(choice.chosen);
}
