// Sets old commits up. Those with the same manifests share one `setup`.
import type { CommitInfo } from '../../domain/history/reproduction.ts';
import { recipeAsOf } from '../../domain/recipe/as-of.ts';
import { isDependencyFile } from '../../domain/recipe/detection/recipe-files.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import { digestOf } from '../../system/digest.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { EvidenceContext } from '../context.ts';
import { recipeAt } from '../recipe/counterpart.ts';
import { type Side, sideOfPlan } from '../runs/side.ts';

/** A younger commit gets much the same dependencies today as it did then. */
const DATED_AFTER_SECONDS = 90 * 86_400;

/** What is known about one set of manifests: the commit that was set up for it, and whether it needs its date. */
export interface Installed {
  manifests: string;
  commit: CommitInfo;
  isDated: boolean;
}

export class OldCommits {
  readonly #context: EvidenceContext;
  readonly #plan: SetupPlan;
  readonly #installed = new Map<string, Installed>();

  /** Only the history of the plan's commit may be asked for, since `setup` has the network there. */
  constructor(context: EvidenceContext, plan: SetupPlan) {
    this.#context = context;
    this.#plan = plan;
  }

  async #manifestsOf(commit: string, { tools, services, env, setup }: Recipe): Promise<string> {
    const files = (await this.#context.disk.store.list(commit)).filter(({ path }) => isDependencyFile(path));
    return digestOf({ files: setup && files, tools, services, env, setup });
  }

  /** Takes note of what an earlier process set up, so that a resumed search sets up the same commits. */
  remember(installed: Installed | undefined): void {
    if (installed) this.#installed.set(installed.manifests, installed);
  }

  /** Does `work` with the commit's own recipe, and if that is no use, with the recipe as of its date. */
  async with<Result>(
    commit: CommitInfo,
    work: (side: Side) => Promise<Result>,
    isUsable: (result: Result) => boolean,
  ): Promise<{ result: Result; installed?: Installed }> {
    const { store } = this.#context.disk;
    const head = this.#plan;
    const tree = await store.treeOf(commit.sha);
    const own = await recipeAt(this.#context, head, tree);
    const manifests = await this.#manifestsOf(commit.sha, own);
    if (manifests === (await this.#manifestsOf(head.commit, head.recipe)))
      return { result: await work(sideOfPlan({ ...head, recipe: { ...head.recipe, check: own.check } }, tree)) };

    const recipe = { ...own, lint: undefined, lintSetup: undefined };
    const attempt = async (installed: Installed): Promise<{ result: Result; installed: Installed }> => {
      const { sha, time } = installed.commit;
      const plan = {
        ...head,
        commit: sha,
        recipe: installed.isDated ? recipeAsOf(recipe, new Date(time * 1000)) : recipe,
      };
      return { result: await work(sideOfPlan(plan, tree)), installed };
    };
    const known = this.#installed.get(manifests) ?? { manifests, commit, isDated: false };
    let tried = await attempt(known);
    if (!isUsable(tried.result) && !known.isDated && Date.now() / 1000 - known.commit.time > DATED_AFTER_SECONDS) {
      const dated = await attempt({ ...known, isDated: true });
      if (isUsable(dated.result)) tried = dated;
    }
    this.remember(tried.installed);
    return tried;
  }
}
