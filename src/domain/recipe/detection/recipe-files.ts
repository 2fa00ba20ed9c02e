import { fromEcosystems } from '../../ecosystems/index.ts';
import { anyFileNamed } from './paths.ts';
import { VERSION_FILES } from './version-files.ts';

const DEPENDENCY_FILE = anyFileNamed(fromEcosystems(({ dependencyFiles }) => dependencyFiles));
const RECIPE_FILE = anyFileNamed([
  /\.github\/workflows\/[^/]+\.ya?ml|action\.ya?ml/,
  /\.devcontainer\.json|\.devcontainer\/.+|(docker-)?compose\.ya?ml/,
  ...fromEcosystems(({ recipeFiles }) => recipeFiles),
]);
const RECIPE_FILE_NAMES = [...VERSION_FILES, ...fromEcosystems(({ manifests }) => manifests)];

/** Whether this is a manifest or a lock file. When one changes, `setup` would install something else. */
export const isDependencyFile = (path: string): boolean => DEPENDENCY_FILE.test(path);

/** Whether detection reads this file, so that a change to it may change the recipe. */
export const isRecipeFile = (path: string): boolean =>
  isDependencyFile(path) || RECIPE_FILE.test(path) || RECIPE_FILE_NAMES.some((name) => `/${path}`.endsWith(`/${name}`));
