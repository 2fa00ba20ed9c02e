import type { Detection, Recipe, RepositoryFiles } from '../recipe.ts';
import { toRecipe } from './candidate.ts';
import type { Job } from './ci/job.ts';
import { readCopilotJob, readTestJobs } from './ci/workflows.ts';
import { readComposeServices, readDevcontainer } from './containers.ts';
import type { Project } from './ecosystems/ecosystem.ts';
import { LIMITS } from './limits.ts';
import { joinPlans, type Plan, planOfJob, planOfProject, projectsOf, withCopilotSetup } from './plan.ts';
import { findProjects, hasTests, mainProjects } from './projects.ts';
import { Repository } from './repository.ts';

export { isDependencyFile, isRecipeFile } from './recipe-files.ts';

const testedBy = ({ operations }: Job, projects: Project[]): Project[] =>
  projectsOf(
    operations.filter(({ purpose }) => purpose === 'test'),
    projects,
  );

/** The likeliest job, and the likeliest for each main project that it does not test. */
function chooseJobs(jobs: Job[], main: Project[], projects: Project[]): Job[] {
  const forProjects = main.map((project) => jobs.find((job) => testedBy(job, projects).includes(project)));
  return jobs.filter((job, index) => index === 0 || forProjects.includes(job));
}

/** CI's commands, and the rules' for the main projects that CI leaves. Returns nothing if CI has none that can run. */
function planOfCi(repository: Repository, jobs: Job[], main: Project[], projects: Project[]): Plan | undefined {
  const plans = jobs.flatMap((job) => {
    const plan = planOfJob(job, projects);
    if (!plan)
      repository.note(
        `The commands in ${job.source} were passed over: they need GitHub's runner, the network or a tool that the sandbox lacks.`,
      );
    return plan ?? [];
  });
  if (!plans.length) return undefined;
  const isCovered = (project: Project): boolean =>
    plans.some((plan) =>
      plan.projects.some(
        (other) => other === project || (other.folder === project.folder && other.ecosystem === 'gradle'),
      ),
    );
  const left = main.filter((project) => hasTests(project) && project.ecosystem !== 'make' && !isCovered(project));
  return joinPlans([...plans, ...left.map(planOfProject)]);
}

/** What is better than no check: the tests without their lints, one project alone, or a second way to test the top. */
function fallbacks(main: Project[], projects: Project[]): Plan[] {
  const others = projects.filter((project) => hasTests(project) && !project.folder && !main.includes(project));
  const secondWays = others.flatMap((project) => {
    if (project.ecosystem !== 'make') return planOfProject(project);
    // Beside CMake, a Makefile's `test` is often a demo, which passes whatever is broken.
    if (main.some(({ ecosystem }) => ecosystem === 'cmake')) return [];
    return joinPlans([...main.map((other) => planOfProject({ ...other, check: [] })), planOfProject(project)]);
  });
  const narrower = main.map((project) => planOfProject({ ...project, check: project.narrowerCheck ?? project.check }));
  return [joinPlans(narrower), ...narrower, ...secondWays];
}

/** No process can be started with a NUL in an argument, or with a very long one. */
function canStart(repository: Repository, recipe: Recipe): boolean {
  const part = (['setup', 'check'] as const).find((name) => {
    const script = recipe[name] ?? '';
    return script.includes('\0') || script.length > LIMITS.scriptLength;
  });
  if (part)
    repository.note(
      `The commands in ${recipe.sources[part]} were passed over: they hold a NUL, or are over ${LIMITS.scriptLength.toLocaleString('en')} characters long.`,
    );
  return !part;
}

/** The recipes that a repository's files suggest, the likeliest first. */
export async function detectRecipes(files: RepositoryFiles): Promise<Detection> {
  const repository = new Repository(files);
  const copilot = await readCopilotJob(repository);
  const allJobs = await readTestJobs(repository);
  const projects = await findProjects(repository, copilot?.pnpmVersion ?? allJobs[0]?.pnpmVersion);
  const main = mainProjects(projects, repository);
  const jobs = chooseJobs(allJobs, main, projects);

  const ci = planOfCi(repository, jobs, main, projects);
  const rules = joinPlans(main.map(planOfProject));
  const usual = !ci ? [rules] : ci.isDoubtful && rules.check.length ? [rules, ci] : [ci, rules];
  const prepared = copilot && withCopilotSetup(usual[0] ?? rules, copilot, projects);

  const singles = fallbacks(main, projects);
  const plans = [...(prepared ? [prepared] : []), ...usual, ...singles];
  const checked = plans.filter(({ check }) => check.length);

  const startsCompose = jobs.some(({ operations }) => operations.some(({ text }) => /docker.compose/.test(text)));
  const compose = startsCompose || !jobs.length ? await readComposeServices(repository) : undefined;
  const sources = { copilot, jobs, devcontainer: await readDevcontainer(repository), compose };
  const candidates: Recipe[] = [];
  for (const plan of checked.length ? checked : plans) {
    const recipe = await toRecipe(repository, plan, sources);
    if (!Object.keys(recipe.sources).length || !canStart(repository, recipe)) continue;
    if (!candidates.some(({ setup, check }) => setup === recipe.setup && check === recipe.check))
      candidates.push(recipe);
  }
  return { candidates: candidates.slice(0, LIMITS.candidates), notes: repository.notes };
}
