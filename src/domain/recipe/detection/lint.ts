// Finds the formatters, linters and type checks that CI enforces.
import type { Project } from '../../ecosystems/ecosystem.ts';
import { fromEcosystems } from '../../ecosystems/index.ts';
import type { NotRun, Tools } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import { LIMITS } from './limits.ts';
import { identityOf, type Operation } from './operation.ts';
import { type Plan, projectsOf, render } from './plan.ts';
import { isLinter } from './programs.ts';
import { chain, inFolder, onOneLine, quote } from './shell.ts';
import { unique } from './values.ts';

export interface LintPlan {
  /** Each is judged by itself, so that one which fails on the base hides no other. */
  commands: string[];
  install: string[];
  tools: Tools;
  jobs: Job[];
  notRun: NotRun[];
}

const MAX_VARIABLES = { count: 10, characters: 80 };
/** Such a command may make a file that the linter after it needs, such as local settings. */
const MAKES_FILE = /^(touch|cp|mkdir -p) [\w./ -]+$/;
/** After a formatter that rewrites files, this is what makes CI fail. */
const DEMANDS_NO_CHANGE = /^git diff\b.*--(exit-code|quiet)/;

const demandsNoChange = (operations: Operation[], index: number): boolean =>
  DEMANDS_NO_CHANGE.test(operations[index + 1]?.text ?? '');

const isEnforced = (operation: Operation, index: number, operations: Operation[]): boolean =>
  isLinter(operation) && (operation.leniency !== 'fixes' || demandsNoChange(operations, index));

const canRun = (operation: Operation, index: number, operations: Operation[]): boolean =>
  isEnforced(operation, index, operations) && operation.flaw !== 'unusable';

/** Gives a linter the variables that it has in CI, and that the recipe's own lack. */
function withOwnVariables(operation: Operation, shared: Record<string, string>): Operation {
  const own = Object.entries(operation.stepEnv ?? {})
    .filter(([name, value]) => shared[name] !== value)
    .map(([name, value]) => `${name}=${quote(value)}`)
    .filter(({ length }) => length <= MAX_VARIABLES.characters);
  return { ...operation, variables: unique([...own.slice(0, MAX_VARIABLES.count), ...operation.variables]) };
}

/** Returns a job's linters, and the builds before them, whose output a type check may need. */
function commandsOf({ operations }: Job, env: Record<string, string>): string[] {
  const last = operations.findLastIndex(canRun);
  return operations.flatMap((operation, index) => {
    const isNeededBuild = operation.purpose === 'build' && !operation.flaw && index < last;
    if (!canRun(operation, index, operations) && !isNeededBuild) return [];
    const demand = demandsNoChange(operations, index) ? ['git diff --exit-code'] : [];
    const before = operations.slice(operations.slice(0, index).findLastIndex(isLinter) + 1, index);
    const prepared = before.filter(({ text, flaw }) => !flaw && MAKES_FILE.test(text)).flatMap(render);
    const commands = render(isNeededBuild ? operation : withOwnVariables(operation, env));
    return commands.map((command) => onOneLine(chain([...prepared, command, ...demand])));
  });
}

const runnableOf = ({ operations, usesArtifact }: Job): Operation[] => (usesArtifact ? [] : operations.filter(canRun));

/** Names the linters that CI enforces, and that no job can run here. */
function leftOutLinters(jobs: Job[]): NotRun[] {
  const known = new Set(jobs.flatMap(runnableOf).map(identityOf));
  return jobs.flatMap(({ source, operations, leftOut, usesArtifact }) =>
    [...operations, ...leftOut].filter(isEnforced).flatMap((operation): NotRun[] => {
      if (known.has(identityOf(operation))) return [];
      known.add(identityOf(operation));
      const usual = usesArtifact ? 'it needs what another job builds' : 'it cannot run in the sandbox as it is written';
      const command = chain(render({ ...operation, variables: [] }));
      return [{ place: source, isLinter: true, command, reason: operation.whyLeftOut ?? usual }];
    }),
  );
}

/** Returns what the linters' jobs install beyond the plan for the tests. */
function installsFor(linters: Operation[], operations: Operation[], plan: Plan, projects: Project[]): string[] {
  const others = projectsOf(linters, projects).filter((project) => !plan.projects.includes(project));
  const installs = operations.filter(({ purpose, flaw }) => purpose === 'install' && flaw !== 'unusable');
  // A second whole install would replace the tests' dependencies.
  const additions = installs.filter(({ installsProject, ecosystems }) => {
    const adds = fromEcosystems(({ name, beforeLinters }) => (ecosystems.includes(name) ? beforeLinters : undefined));
    return !installsProject || adds.length > 0;
  });
  const ownInstalls = operations.filter(({ text, lintSetup }) => text === lintSetup);
  const commands = [
    ...others.flatMap(({ folder, bootstrap = [], install }) => [...bootstrap, ...inFolder(folder, install)]),
    ...additions.flatMap(render),
    ...[...ownInstalls, ...linters].flatMap(({ folder, lintSetup }) =>
      lintSetup ? inFolder(folder, lintSetup.split('\n')) : [],
    ),
  ].filter((command) => !plan.install.includes(command));
  const used = [...linters, ...additions].flatMap(({ ecosystems }) => ecosystems);
  const first = fromEcosystems(({ name, beforeLinters }) => (used.includes(name) ? beforeLinters : undefined));
  return commands.length ? unique([...first, ...commands]) : [];
}

/** `testJobs` are those whose variables the recipe has. */
export function planLint(allJobs: Job[], plan: Plan, projects: Project[], testJobs: Job[]): LintPlan {
  // What runs only after a merge, such as a release, counts only where nothing runs before one.
  const gates = allJobs.filter(({ gatesChanges }) => gatesChanges);
  const enforcing = (gates.length ? gates : allJobs).filter(({ isAdvisory }) => !isAdvisory);
  // A job that only repeats the linters of earlier ones would add its installs for nothing.
  const jobs = enforcing.filter((job, index) => {
    const earlier = job.isFurtherCell ? enforcing.slice(0, index).flatMap(runnableOf).map(identityOf) : [];
    return runnableOf(job).some((linter) => !earlier.includes(identityOf(linter)));
  });
  const operations = jobs.flatMap((job) => job.operations.slice(0, job.operations.findLastIndex(canRun) + 1));
  const linters = jobs.flatMap(runnableOf);
  const used = linters.flatMap(({ ecosystems }) => ecosystems);
  const prerequisites = fromEcosystems(({ name, prerequisites }) => (used.includes(name) ? prerequisites : undefined));
  const installs = operations.filter(({ purpose }) => purpose === 'install');
  const needs = [...prerequisites, ...projectsOf(linters, projects), ...linters, ...installs];
  const env: Record<string, string> = Object.assign({}, ...testJobs.map((job) => job.env).reverse());
  const commands = jobs
    .flatMap((job) => commandsOf(job, env).map((command) => ({ place: job.source, command })))
    .filter(({ command }, index, all) => all.findIndex((each) => each.command === command) === index);
  const surplus = commands
    .slice(LIMITS.linters)
    .map((each): NotRun => ({ ...each, isLinter: true, reason: `only ${LIMITS.linters} linters are run` }));
  return {
    commands: commands.slice(0, LIMITS.linters).map(({ command }) => command),
    install: installsFor(linters, operations, plan, projects),
    notRun: [...leftOutLinters(enforcing), ...surplus].slice(0, LIMITS.linters),
    tools: Object.assign({}, ...needs.map(({ tools }) => tools)),
    jobs,
  };
}
