import type { ActionUse, Ecosystem, Place, Project } from '../../ecosystems/ecosystem.ts';
import { ECOSYSTEMS } from '../../ecosystems/index.ts';
import { isTestFile } from '../../project/test-files.ts';
import { LIMITS } from './limits.ts';
import { inside, isWithin } from './paths.ts';
import { isRecipeFile } from './recipe-files.ts';
import type { Repository } from './repository.ts';
import { ScriptReader } from './scripts.ts';

export const NO_PROJECT =
  /(^|\/)(\.[^/]*|_[^/]*|examples?|samples?|demos?|docs?|documentation|website|fixtures?|testdata|tests?|e2e|bench(es|marks?)?|fuzz|templates?|vendor|third[_-]?party|external|deps|node_modules|dist|build|requirements)(\/|$)/i;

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

async function detectProject(ecosystem: Ecosystem, place: Place): Promise<Project | undefined> {
  const { repository, folder } = place;
  const sources = repository.existing(folder, ecosystem.manifests ?? []);
  if (ecosystem.manifests && !sources.length) return undefined;
  const rules = await ecosystem.detect?.(place, sources[0]);
  if (!rules) return undefined;
  const mayHaveTests = !folder || ecosystem.hasInlineTests || repository.below(folder).some(isTestFile);
  return { sources, ...rules, ecosystem, folder, check: mayHaveTests ? rules.check : [] };
}

/** Finds every project, from the top down. A workspace's members are not listed separately. */
export async function findProjects(repository: Repository, actions: ActionUse[]): Promise<Project[]> {
  const projects: Project[] = [];
  for (const folder of foldersToSearch(repository)) {
    for (const ecosystem of ECOSYSTEMS) {
      const isMember = projects.some(
        (other) => other.ecosystem === ecosystem && other.isWorkspace && isWithin(folder, other.folder),
      );
      if (isMember) continue;
      const project = await detectProject(ecosystem, { ...new ScriptReader(repository).place(folder), actions });
      if (project) projects.push(project);
    }
  }
  return projects;
}

const yields = (one: Ecosystem, other: Ecosystem): boolean =>
  one.isTaskRunner ? !other.isTaskRunner : Boolean(one.yieldsTo?.includes(other.name));

/** Whether another project in the same folder is the preferred way to run its tests. */
export const isFallback = ({ ecosystem, folder }: Project, projects: Project[]): boolean =>
  projects.some((other) => other.folder === folder && hasTests(other) && yields(ecosystem, other.ecosystem));

/**
 * Chooses the projects that a recipe covers: those in the top folder, or else those in subfolders. Projects without
 * tests count only if no project has tests.
 */
export function mainProjects(projects: Project[], repository: Repository): Project[] {
  const tested = projects.filter((project) => hasTests(project) && !isFallback(project, projects));
  const pool = [tested.filter(({ needsBrowser }) => !needsBrowser), tested].find(({ length }) => length) ?? projects;
  const top = pool.filter(({ folder }) => !folder);
  // A Makefile at the top runs the tests of the projects below it, but does not install their dependencies.
  const below = pool.filter(({ folder }) => folder);
  const chosen = top.every(({ ecosystem }) => ecosystem.isTaskRunner) && below.length ? below : top;
  if (chosen.length > LIMITS.projects)
    repository.note(`Only the first ${LIMITS.projects} of ${chosen.length} projects are set up and checked.`);
  return chosen.slice(0, LIMITS.projects);
}
