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

/** Dates this close to each other give much the same dependencies. */
const NEAR_SECONDS = 90 * 86_400;

const isNear = (one: number, other: number): boolean => Math.abs(one - other) <= NEAR_SECONDS;

/** One `setup` for a set of manifests: the commit that it ran on, and whether it ran as of that commit's date. */
export interface Installed {
  manifests: string;
  commit: CommitInfo;
  isDated: boolean;
}

interface Old {
  tree: string;
  manifests: string;
  recipe: Recipe;
  /** It has the head's manifests, so the head's `setup` serves it. */
  isLikeHead: boolean;
}

export class OldCommits {
  readonly #context: EvidenceContext;
  readonly #plan: SetupPlan;
  readonly #installed: Installed[] = [];

  /** Only the history of the plan's commit may be asked for, since `setup` has the network there. */
  constructor(context: EvidenceContext, plan: SetupPlan) {
    this.#context = context;
    this.#plan = plan;
  }

  async #manifestsOf(commit: string, { tools, services, env, setup }: Recipe): Promise<string> {
    const files = (await this.#context.disk.store.list(commit)).filter(({ path }) => isDependencyFile(path));
    return digestOf({ files: setup && files, tools, services, env, setup });
  }

  async #read({ sha }: CommitInfo): Promise<Old> {
    const head = this.#plan;
    const tree = await this.#context.disk.store.treeOf(sha);
    const own = await recipeAt(this.#context, head, tree);
    const manifests = await this.#manifestsOf(sha, own);
    const isLikeHead = manifests === (await this.#manifestsOf(head.commit, head.recipe));
    return { tree, manifests, recipe: { ...own, lint: undefined, lintSetup: undefined }, isLikeHead };
  }

  #sideOf({ tree, recipe }: Old, setUpOn: CommitInfo, asOf?: CommitInfo): Side {
    const chosen = asOf ? recipeAsOf(recipe, new Date(asOf.time * 1000)) : recipe;
    return sideOfPlan({ ...this.#plan, commit: setUpOn.sha, recipe: chosen }, tree);
  }

  /** Returns an earlier `setup` that serves as well as the wanted one, or else takes note of that one. */
  share(wanted: Installed): Installed {
    const earlier = this.#installed.find(
      ({ manifests, commit, isDated }) =>
        manifests === wanted.manifests &&
        isDated === wanted.isDated &&
        (!isDated || isNear(commit.time, wanted.commit.time)),
    );
    if (!earlier) this.#installed.push(wanted);
    return earlier ?? wanted;
  }

  /**
   * Does `work` with the commit's own recipe, and if that is no use, with the recipe as of its date. The own recipe
   * always comes first, so that a commit's result does not depend on which commits were tried before it.
   */
  async with<Result>(
    commit: CommitInfo,
    work: (side: Side) => Promise<Result>,
    isUsable: (result: Result) => boolean,
  ): Promise<{ result: Result; installed?: Installed }> {
    const head = this.#plan;
    const old = await this.#read(commit);
    const { manifests, recipe, tree } = old;
    const own = old.isLikeHead ? undefined : this.share({ manifests, commit, isDated: false });
    const result = await work(
      own
        ? this.#sideOf(old, own.commit)
        : sideOfPlan({ ...head, recipe: { ...head.recipe, check: recipe.check } }, tree),
    );
    if (isUsable(result) || isNear(commit.time, Date.now() / 1000)) return { result, installed: own };

    const dated = this.share({ manifests, commit, isDated: true });
    const again = await work(this.#sideOf(old, dated.commit, dated.commit));
    return isUsable(again) ? { result: again, installed: dated } : { result, installed: own };
  }

  /** Returns the commit with its own manifests, set up as of the same date as another commit was. */
  async asOf(commit: CommitInfo, other: Installed): Promise<Side> {
    const old = await this.#read(commit);
    return this.#sideOf(old, old.manifests === other.manifests ? other.commit : commit, other.commit);
  }
}
