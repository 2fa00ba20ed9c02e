import { isTestFile } from '../../project/test-files.ts';
import type { Project } from './ecosystems/ecosystem.ts';
import { ECOSYSTEM_NAMES, ECOSYSTEMS } from './ecosystems/index.ts';
import { LIMITS } from './limits.ts';
import type { EcosystemName } from './operation.ts';
import { inside, isWithin } from './paths.ts';
import { isRecipeFile } from './recipe-files.ts';
import type { Repository } from './repository.ts';
import { ScriptReader } from './scripts.ts';

const NO_PROJECT =
  /(^|\/)(\.[^/]*|_[^/]*|examples?|samples?|demos?|docs?|documentation|website|fixtures?|testdata|tests?|e2e|bench(es|marks?)?|fuzz|templates?|vendor|third[_-]?party|external|deps|node_modules|dist|build|requirements)(\/|$)/i;

/** Second ways to build a folder. Each counts only where none of the listed ecosystems has tests there. */
const YIELDS_TO: Partial<Record<EcosystemName, EcosystemName[]>> = {
  gradle: ['maven'],
  cmake: ['node', 'python', 'go', 'cargo', 'maven', 'gradle'],
  make: ECOSYSTEM_NAMES.filter((name) => name !== 'make'),
};

const depthOf = (folder: string): number => (folder ? folder.split('/').length : 0);

export const hasTests = ({ check }: Project): boolean => check.length > 0;

function foldersToSearch(repository: Repository): string[] {
  const folders = repository.folders
    .filter((folder) => folder && depthOf(folder) <= LIMITS.folderDepth && !NO_PROJECT.test(folder))
    .filter((folder) => repository.names(folder).some((name) => isRecipeFile(inside(folder, name))))
    .sort((one, other) => depthOf(one) - depthOf(other) || (one < other ? -1 : 1));
  if (folders.length > LIMITS.folders)
    repository.note(`Only the first ${LIMITS.folders} folders were searched for projects.`);
  return ['', ...folders.slice(0, LIMITS.folders)];
}

/** Every project, from the top down. The members of a workspace are not listed beside it. */
export async function findProjects(repository: Repository, pnpmVersion?: string): Promise<Project[]> {
  const projects: Project[] = [];
  for (const folder of foldersToSearch(repository)) {
    for (const ecosystem of ECOSYSTEM_NAMES) {
      const isMember = projects.some(
        (other) => other.ecosystem === ecosystem && other.isWorkspace && isWithin(folder, other.folder),
      );
      if (isMember) continue;
      const rules = await ECOSYSTEMS[ecosystem].detect({ ...new ScriptReader(repository).place(folder), pnpmVersion });
      if (!rules) continue;
      // Rust's tests lie in its source files.
      const mayHaveTests = !folder || ecosystem === 'cargo' || repository.below(folder).some(isTestFile);
      projects.push({ ...rules, ecosystem, folder, check: mayHaveTests ? rules.check : [] });
    }
  }
  return projects;
}

export const isSecondWay = ({ ecosystem, folder }: Project, projects: Project[]): boolean =>
  projects.some(
    (other) => other.folder === folder && hasTests(other) && YIELDS_TO[ecosystem]?.includes(other.ecosystem),
  );

/**
 * The projects that a recipe covers: those with tests at the top, or else those with tests below it. Where nothing has
 * tests, the same goes for projects to set up.
 */
export function mainProjects(projects: Project[], repository: Repository): Project[] {
  const tested = projects.filter((project) => hasTests(project) && !isSecondWay(project, projects));
  const pool = tested.length ? tested : projects;
  const top = pool.filter(({ folder }) => !folder);
  // A Makefile at the top runs the tests of the projects below it, but does not install for them.
  const below = pool.filter(({ folder }) => folder);
  const isOnlyMake = top.every(({ ecosystem }) => ecosystem === 'make');
  const chosen = isOnlyMake && below.length ? below : top;
  if (chosen.length > LIMITS.projects)
    repository.note(`Only the first ${LIMITS.projects} of ${chosen.length} projects are set up and checked.`);
  return chosen.slice(0, LIMITS.projects);
}
