import type { Settings } from '../../src/domain/project/settings.ts';
import type { CacheKey } from '../../src/store/repository-cache.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';

interface BaseCheck {
  repoId: number;
  /** The commit that is checked. */
  commit: string;
  plan: Pick<SetupPlan, 'commit' | 'recipe'>;
  settings: Settings;
  /** Keeps the results to one run. */
  runId?: string;
}

/** Names a commit's results, for any run on the same commit and recipe. */
export function baseCheckKey({ repoId, commit, plan, settings, runId }: BaseCheck): CacheKey<'base_check'> {
  const { network, reports } = settings;
  return {
    repoId,
    kind: 'base_check',
    inputs: { commit, setUpOn: plan.commit, recipe: plan.recipe, network, reports, runId },
  };
}
