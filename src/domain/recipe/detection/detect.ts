import type { Project } from '../../ecosystems/ecosystem.ts';
import type { Detection, Recipe, RepositoryFiles } from '../recipe.ts';
import { toRecipe } from './candidate.ts';
import type { Job } from './ci/job.ts';
import { isSpecial, readCopilotJob, readJobs } from './ci/workflows.ts';
import { readComposeServices, readDevcontainer } from './containers.ts';
import { LIMITS } from './limits.ts';
import { planLint } from './lint.ts';
import { notRunBy, selectedMember } from './not-run.ts';
import { hasPurpose } from './operation.ts';
import { joinPlans, type Plan, planOfJob, planOfProject, projectsOf, projectsWhere, withCopilotSetup } from './plan.ts';
import { findProjects, hasTests, mainProjects } from './projects.ts';
import { Repository } from './repository.ts';

const testedBy = ({ operations }: Job, projects: Project[]): Project[] =>
  projectsWhere(operations, projects, ({ purpose }) => purpose === 'test');

/** Names what a job tests: a folder, in an ecosystem, and the member of a workspace that its command selects. */
function partsTestedBy({ operations }: Job, projects: Project[]): string[] {
  return operations
    .filter(({ purpose }) => purpose === 'test')
    .flatMap((operation) =>
      // Two build tools in one folder run the same tests.
      projectsOf([operation], projects).map(({ ecosystem, folder }) =>
        [
          ecosystem.coversFolder ? folder : [ecosystem.name, folder, operation.folder],
          selectedMember(operation),
        ].join(),
      ),
    );
}

/** Chooses the most likely test job, and each further one that tests a part of the repository which those do not. */
function chooseJobs(jobs: Job[], main: Project[], projects: Project[]): Job[] {
  const forMain = main.map((project) => jobs.find((job) => testedBy(job, projects).includes(project)));
  const chosen: Job[] = [];
  for (const job of jobs) {
    const tested = chosen.flatMap((each) => partsTestedBy(each, projects));
    const isNew = partsTestedBy(job, projects).some((part) => !tested.includes(part));
    const isOrdinary =
      !isSpecial(job) && !job.operations.some(({ purpose, needsSecret }) => purpose === 'test' && needsSecret);
    if (!chosen.length || (isNew && (isOrdinary || forMain.includes(job)))) chosen.push(job);
  }
  return chosen;
}

/** Plans CI's commands, plus the rules for main projects that CI does not test. Returns undefined if no job can run. */
function planOfCi(repository: Repository, jobs: Job[], main: Project[], projects: Project[]): Plan | undefined {
  const plans = jobs.flatMap((job) => {
    const plan = planOfJob(job, projects);
    if (typeof plan !== 'string') return plan;
    repository.note(`Skipped the test job in ${job.source}: ${plan}.`);
    return [];
  });
  if (!plans.length) return undefined;
  const covered = plans.flatMap((plan) => plan.projects);
  const isCovered = (project: Project): boolean =>
    covered.some((other) => other === project || (other.folder === project.folder && other.ecosystem.coversFolder));
  const left = main.filter((project) => hasTests(project) && !project.ecosystem.isTaskRunner && !isCovered(project));
  return joinPlans([...plans, ...left.map(planOfProject)]);
}

/** CI's plan comes before the rules, unless it is doubtful and the rules have tests to run. */
function usualPlans(ci: Plan | undefined, rules: Plan): [Plan, ...Plan[]] {
  if (!ci) return [rules];
  return ci.isDoubtful && rules.check.length ? [rules, ci] : [ci, rules];
}

/** Plans to try last: the tests without their linters, each project alone, and other ways to test the top folder. */
function fallbacks(main: Project[], projects: Project[]): Plan[] {
  const others = projects.filter((project) => hasTests(project) && !project.folder && !main.includes(project));
  const alternatives = others.flatMap((project) => {
    if (!project.ecosystem.isTaskRunner) return planOfProject(project);
    if (main.some(({ ecosystem }) => ecosystem.excludesTaskRunners)) return [];
    return joinPlans([...main.map((other) => planOfProject({ ...other, check: [] })), planOfProject(project)]);
  });
  const narrower = main.map((project) => planOfProject({ ...project, check: project.narrowerCheck ?? project.check }));
  return [joinPlans(narrower), ...narrower, ...alternatives];
}

/** No process can be started with a NUL in an argument, or with a very long one. */
function canStart(repository: Repository, recipe: Recipe): boolean {
  const part = (['setup', 'check', 'lint', 'lintSetup'] as const).find((name) => {
    const script = recipe[name] ?? '';
    return script.includes('\0') || script.length > LIMITS.scriptLength;
  });
  if (part)
    repository.note(
      `Skipped the commands in ${recipe.sources[part === 'lintSetup' ? 'lint' : part]}: they contain a NUL character, or are longer than ${LIMITS.scriptLength.toLocaleString('en')} characters.`,
    );
  return !part;
}

/** The recipes that a repository's files suggest, the most likely first. */
export async function detectRecipes(files: RepositoryFiles, { isLinted = true } = {}): Promise<Detection> {
  const repository = new Repository(files);
  const copilot = await readCopilotJob(repository);
  const allJobs = await readJobs(repository);
  const testJobs = allJobs.filter(({ operations }) => hasPurpose(operations, 'test'));
  const projects = await findProjects(
    repository,
    [testJobs[0], copilot].flatMap((job) => job?.actions ?? []),
  );
  const main = mainProjects(projects, repository);
  const jobs = chooseJobs(testJobs, main, projects);

  const usual = usualPlans(planOfCi(repository, jobs, main, projects), joinPlans(main.map(planOfProject)));
  const prepared = copilot && withCopilotSetup(usual[0], copilot, projects);
  const plans = [...(prepared ? [prepared] : []), ...usual, ...fallbacks(main, projects)];
  const checked = plans.filter(({ check }) => check.length);

  const startsCompose = jobs.some(({ operations }) => operations.some(({ text }) => /docker.compose/.test(text)));
  const compose = startsCompose || !jobs.length ? await readComposeServices(repository) : undefined;
  const sources = { copilot, jobs, devcontainer: await readDevcontainer(repository), compose };
  const candidates: Recipe[] = [];
  for (const plan of checked.length ? checked : plans) {
    const lint = planLint(isLinted ? allJobs : [], plan, projects, jobs);
    const notRun = [...notRunBy(repository, plan, allJobs, projects), ...lint.notRun];
    const recipe = {
      ...(await toRecipe(repository, plan, sources, lint)),
      ...(notRun.length > 0 && { notRun }),
    };
    if (!Object.keys(recipe.sources).length || !canStart(repository, recipe)) continue;
    if (!candidates.some(({ setup, check }) => setup === recipe.setup && check === recipe.check))
      candidates.push(recipe);
  }
  return { candidates: candidates.slice(0, LIMITS.candidates), notes: repository.notes };
}
