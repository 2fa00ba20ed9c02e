import { cancellationSignal } from '@temporalio/activity';
import { isWritten, recipeToUse, whyNoTestsRun } from '../../src/domain/recipe/candidates.ts';
import { isRecipeFile } from '../../src/domain/recipe/detection/recipe-files.ts';
import type { Recipe } from '../../src/domain/recipe/recipe.ts';
import { failureOf, type RecipeTrial } from '../../src/domain/recipe/trial.ts';
import { hasFailed } from '../../src/domain/reports/results.ts';
import type { RunRecipe } from '../../src/domain/run/artifacts.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import type { EvidenceContext } from '../../src/evidence/context.ts';
import { findRecipe, rememberedChoice, trySetup } from '../../src/evidence/recipe/choose.ts';
import { recipeAt } from '../../src/evidence/recipe/counterpart.ts';
import { type Candidates, candidatesOn } from '../../src/evidence/recipe/learned.ts';
import { moduleHostsOf } from '../../src/evidence/recipe/module-hosts.ts';
import type { Checker } from '../../src/evidence/runs/checker.ts';
import { BASE, CHANGE } from '../../src/evidence/runs/clean-check.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import { type CommitFiles, filesOf } from '../../src/workspace/repository-files.ts';
import { checkerOf } from '../check/context.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { planAt, type SetupPlace } from './plan-at.ts';
import { setupPlaceOf } from './setup-plan.ts';

const MAX_NOTES = 20;
const MAX_FAILING = 30;

interface Parts extends Candidates {
  checker: Checker;
  /** The setup plan for the commit on which recipes are tried: the base, which the change is compared with. */
  plan: Omit<SetupPlan, 'recipe'>;
  files: CommitFiles;
  /** The newest commit on which `setup` may use the network. On a writer's pull request it is later than the base. */
  place: SetupPlace;
}

/** A run's search for its recipe. */
export class RecipeSearch {
  readonly #parts: Parts;

  private constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Starts a search. `fixed` is the commit to try recipes on, if that is already decided. */
  static async begin(deps: Dependencies, open: OpenRun, fixed?: SetupPlace): Promise<RecipeSearch> {
    const { store } = open.disk;
    const { commit, base } = fixed ?? (await setupPlaceOf(deps, open));
    for (const needed of new Set([commit, base.commit])) await store.ensureCommit(needed, cancellationSignal());
    const checker = checkerOf(deps, open);
    async function partsOn(tried: string): Promise<Parts> {
      const files = await filesOf(store, tried);
      const place = { commit, base, moduleHosts: await moduleHostsOf(files) };
      const plan = await planAt(deps, open, { ...place, commit: tried });
      return { checker, plan, files, place, ...(await candidatesOn(checker.context, files)) };
    }
    const left = fixed || commit === base.commit ? commit : ((await store.mergeBase(base.commit, commit)) ?? commit);
    const parts = await partsOn(left);
    // A pull request may bring the repository's first tests.
    const hasCheck = parts.candidates.some(({ check }) => check);
    return new RecipeSearch(hasCheck || left === commit ? parts : await partsOn(commit));
  }

  get context(): EvidenceContext {
    return this.#parts.checker.context;
  }

  get files(): CommitFiles {
    return this.#parts.files;
  }

  get candidates(): Recipe[] {
    return this.#parts.candidates;
  }

  get detected(): Recipe[] {
    return this.#parts.detected;
  }

  get hasAgentFailed(): boolean {
    return this.#parts.hasAgentFailed;
  }

  async find(candidates: Recipe[]): Promise<RecipeTrial> {
    const { checker, plan, place } = this.#parts;
    const isOnHead = plan.commit === place.commit && place.commit !== place.base.commit;
    return (await findRecipe(checker, plan, candidates, { subject: isOnHead ? CHANGE : BASE })).chosen;
  }

  /**
   * Runs `setup` for a recipe that needs no trial first: an earlier choice, or one whose check is in the settings.
   * `isDoubtful` means that its check may still turn out to be missing a dependency.
   */
  async setUpLikeliest(): Promise<{ trial: RecipeTrial; isDoubtful: boolean } | undefined> {
    const { checker, plan, candidates } = this.#parts;
    const earlier = await rememberedChoice(checker, candidates);
    const recipe = earlier ?? candidates.find((candidate) => isWritten(candidate, 'check'));
    if (!recipe?.check) return undefined;
    const trial = await trySetup(checker, { ...plan, recipe });
    const isDoubtful = !earlier && (candidates.length > 1 || !isWritten(recipe, 'setup'));
    return trial.failedSetup ? undefined : { trial, isDoubtful };
  }

  /**
   * Sets up a writer's pull request on its own commit if it changes the dependencies, or if `setup` builds the code.
   */
  async #forWork(recipe: Recipe): Promise<Pick<RunRecipe, 'commit' | 'recipe'>> {
    const { plan, place } = this.#parts;
    const changes = await this.context.disk.store.changes(plan.commit, place.commit);
    const needsOwn = changes.some(({ path }) => recipe.setupBuilds || isRecipeFile(path));
    if (!needsOwn) return { commit: plan.commit, recipe };
    return {
      commit: place.commit,
      recipe: await recipeAt(this.context, { commit: plan.commit, recipe }, place.commit),
    };
  }

  async describe(trial: RecipeTrial): Promise<RunRecipe> {
    const { place, notes } = this.#parts;
    const problem = trial.check || trial.failedSetup || !trial.recipe.check ? whyNoTestsRun(trial) : undefined;
    return {
      ...place,
      ...(await this.#forWork(recipeToUse(trial))),
      tools: trial.tools,
      notes: [...trial.notes, ...notes].slice(0, MAX_NOTES),
      tests: trial.check?.tests?.counts,
      failing: trial.check?.tests?.tests
        .filter(hasFailed)
        .slice(0, MAX_FAILING)
        .map(({ name }) => oneLine(name, 300)),
      leftovers: trial.check?.leftovers,
      problem,
      failure: problem ? failureOf(trial) : undefined,
      failedSetup: trial.failedSetup,
    };
  }
}
