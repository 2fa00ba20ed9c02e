import { stringify } from 'safe-stable-stringify';
import { hasCode } from '../../src/domain/common/errors.ts';
import type { Settings } from '../../src/domain/project/settings.ts';
import { RECIPE_PARTS } from '../../src/domain/recipe/recipe.ts';
import { replaceSettings } from '../../src/store/record.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { settle } from '../recipe/choose.ts';
import { RecipeSearch } from '../recipe/search.ts';
import type { RegularActivities } from '../types.ts';
import { settingsFor, workflowSettingsOf } from './settings.ts';

/** These settings have already shaped the run's stages or conversations, so a refresh does not change them. */
const FIXED = ['model', 'models', 'spec', 'mcp', 'steps', 'sequence', 'sub_issues', 'plan_approval'] as const;

const partOf = (settings: Settings, keys: readonly (keyof Settings)[]): Partial<Settings> =>
  Object.fromEntries(keys.map((key) => [key, settings[key]]));

export function refreshActivity(deps: Dependencies): Pick<RegularActivities, 'refreshSettings'> {
  return {
    async refreshSettings({ runId }) {
      const open = await openRun(deps, runId);
      const { run, settings: earlier } = open;
      // If the new settings are invalid, keep the current ones. Whoever pushed them has already been notified.
      const settings = await settingsFor(deps, run, partOf(earlier, FIXED)).catch((error: unknown) => {
        if (!hasCode(error, 'InvalidConfig')) throw error;
        return earlier;
      });
      if (stringify(partOf(settings, RECIPE_PARTS)) !== stringify(partOf(earlier, RECIPE_PARTS))) {
        const search = await RecipeSearch.begin(deps, { ...open, settings });
        await settle(deps, open, await search.describe(await search.find(search.candidates)));
      }
      if (stringify(settings) !== stringify(earlier)) await replaceSettings(deps.db, runId, settings);
      return workflowSettingsOf(run, settings);
    },
  };
}
