// The two sides of a comparison. Each has its own recipe, toolchain and dependencies.
import type { CommandRecord } from '../../domain/execution/sandbox.ts';
import { reachesAnyHost } from '../../domain/network/hosts.ts';
import { isDependencyFile } from '../../domain/recipe/detection/recipe-files.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { Snapshot } from '../../domain/run/run.ts';
import { digestOf } from '../../system/digest.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { EvidenceContext } from '../context.ts';
import { recipeAt } from '../recipe/counterpart.ts';

/** Where a side's workspaces start from. */
export interface Installation {
  plan: SetupPlan;
  /**
   * The side's dependencies could not be installed from scratch, so `setup` reruns on top of the plan's before each
   * check.
   */
  isOutdated?: true;
  /** The failure of the side's own `setup`, if that differs from the plan's. */
  ownFailure?: CommandRecord;
}

export interface Side {
  files: Snapshot;
  recipe: Recipe;
  /** The plan that the side was derived from, for its network and its limits. */
  plan: SetupPlan;
  /** Runs `setup` for this side at most once, and only when a result is not stored. */
  install(): Promise<Installation>;
}

const installingPartOf = ({ tools, services, env, setup, lintSetup }: Recipe): string =>
  digestOf({ tools, services, env, setup, lintSetup });

/** Returns the side for the plan's own commit. */
export const sideOfPlan = (plan: SetupPlan, tree: string): Side => ({
  files: { commit: plan.commit, tree },
  recipe: plan.recipe,
  plan,
  install: async () => ({ plan }),
});

async function install(
  context: EvidenceContext,
  plan: SetupPlan,
  files: Snapshot,
  recipe: Recipe,
): Promise<Installation> {
  const { disk, signal } = context;
  const { store } = disk;
  const hasOwnSetup = installingPartOf(recipe) !== installingPartOf(plan.recipe);
  const changes = await store.changes(plan.commit, files.tree);
  const hasOwnDependencies = Boolean(recipe.setup) && changes.some(({ path }) => isDependencyFile(path));
  const needsInstall = hasOwnSetup || hasOwnDependencies;
  if (!needsInstall && !(recipe.setupBuilds && changes.length)) return { plan };

  // An ancestor of the plan's commit is as trusted as that commit, so its `setup` gets the same network.
  const isCommit = files.tree === (await store.treeOf(files.commit));
  if (isCommit && (await store.isAncestor(files.commit, plan.commit)))
    return { plan: { ...plan, commit: files.commit, recipe } };
  if (!needsInstall) return { plan };

  const own: SetupPlan = { ...plan, recipe, untrustedTree: files.tree };
  if (!hasOwnSetup && !reachesAnyHost(plan.workingHosts)) return { plan, isOutdated: true };
  const { prepared: usual } = await disk.ensurePrepared(plan, signal);
  const { failedSetup, failedLines } = (await disk.ensurePrepared(own, signal)).prepared;
  const isAsGood = !failedSetup && failedLines.every((line) => usual.failedLines.includes(line));
  if (isAsGood || usual.failedSetup) return { plan: own };
  return { plan, isOutdated: true, ownFailure: hasOwnSetup ? failedSetup : undefined };
}

/** Returns the side for any commit or tree. `plan` must be for a commit that is trusted with the network of `setup`. */
export async function sideOf(context: EvidenceContext, plan: SetupPlan, files: Snapshot): Promise<Side> {
  const { store } = context.disk;
  await store.ensure(files, context.signal);
  await store.ensureCommit(plan.commit, context.signal);
  const recipe = await recipeAt(context, plan, files.tree);
  let installation: Promise<Installation> | undefined;
  return {
    files: { commit: files.commit, tree: files.tree },
    recipe,
    plan,
    install: () => {
      installation ??= install(context, plan, files, recipe);
      return installation;
    },
  };
}
