import type { Tools } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import type { Project } from './ecosystems/ecosystem.ts';
import { VIRTUAL_ENVIRONMENT } from './ecosystems/python-install.ts';
import { hasPurpose, mayBuild, type Operation } from './operation.ts';
import { isWithin } from './paths.ts';
import { isSecondWay } from './projects.ts';
import { chain, inFolder, mayFail } from './shell.ts';
import { unique } from './values.ts';

/** The commands of a recipe, before versions, services and variables are added. Each runs from the root. */
export interface Plan {
  projects: Project[];
  /** Those that the commands need, beside the projects' own. */
  tools: Tools;
  install: string[];
  warmUps: string[];
  check: string[];
  setupSources: string[];
  checkSources: string[];
  isDoubtful?: boolean;
  setupBuilds?: boolean;
}

const warmUpIn = (folder: string, command: string | undefined): string[] => (command ? [mayFail(folder, command)] : []);

export function planOfProject(project: Project): Plan {
  const { folder, bootstrap = [], install, warmUp, rebuild = [], check, sources } = project;
  return {
    projects: [project],
    tools: {},
    install: [...bootstrap, ...inFolder(folder, install)],
    warmUps: warmUpIn(folder, warmUp),
    check: check.length ? inFolder(folder, [...rebuild, ...check]) : [],
    setupSources: install.length || warmUp ? sources : [],
    checkSources: check.length ? sources : [],
    // Without tests of its own, the project has no part in the check that could build it again.
    setupBuilds: !check.length && rebuild.length > 0,
  };
}

export function joinPlans(plans: Plan[]): Plan {
  const all = <Item>(pick: (plan: Plan) => Item[]): Item[] => unique(plans.flatMap(pick));
  return {
    projects: all((plan) => plan.projects),
    tools: Object.assign({}, ...plans.map((plan) => plan.tools)),
    install: all((plan) => plan.install),
    warmUps: all((plan) => plan.warmUps),
    check: all((plan) => plan.check),
    setupSources: all((plan) => plan.setupSources),
    checkSources: all((plan) => plan.checkSources),
    isDoubtful: plans.some((plan) => plan.isDoubtful),
    setupBuilds: plans.some((plan) => plan.setupBuilds),
  };
}

/** The nearest project of each ecosystem that the operations use. */
export function projectsOf(operations: Operation[], projects: Project[]): Project[] {
  const nearest = operations.flatMap(({ ecosystems, folder }) =>
    ecosystems.flatMap((name) => {
      const own = projects.filter(({ ecosystem }) => ecosystem === name);
      // A command at the top may name its project in an option, as `npm --prefix web` does.
      return own.findLast((project) => isWithin(folder, project.folder)) ?? (own.length === 1 ? own : []);
    }),
  );
  return unique(nearest);
}

function withVariables(variables: string[], text: string): string {
  const command = [...variables, text].join(' ');
  // An assignment before a command reaches neither the command's own words nor a subshell.
  const needsExport = variables.length > 0 && (text.startsWith('(') || command.includes('$'));
  return needsExport ? `(${chain([...variables.map((variable) => `export ${variable}`), text])})` : command;
}

const render = ({ folder, variables, text }: Operation): string[] =>
  text ? inFolder(folder, [withVariables(variables, text)]) : [];

/** The operations up to the last one with this purpose. */
const upToLast = (operations: Operation[], purpose: Operation['purpose']): Operation[] =>
  operations.slice(0, operations.findLastIndex((operation) => operation.purpose === purpose) + 1);

/**
 * What a job installs goes to `setup`. What it builds and tests goes to the check. Other commands go to `setup` if an
 * installation follows them. Returns nothing if a command that the job needs cannot run in the sandbox.
 */
function planOfOperations(source: string, operations: Operation[], all: Project[]): Plan | undefined {
  const needed = operations.filter((operation) => hasPurpose([operation], 'install', 'build', 'test', 'unknown'));
  if (needed.some(({ flaw }) => flaw === 'unusable')) return undefined;
  const installing = upToLast(
    needed.slice(0, hasPurpose(needed, 'test') ? needed.findIndex(({ purpose }) => purpose === 'test') : undefined),
    'install',
  );
  const isSetup = (operation: Operation): boolean =>
    operation.purpose === 'install' || (operation.purpose === 'unknown' && installing.includes(operation));
  const setup = needed.filter(isSetup);
  const check = needed.filter((operation) => !isSetup(operation));

  const projects = projectsOf(needed, all);
  const installed = projectsOf(
    setup.filter(({ installsProject }) => installsProject),
    all,
  );
  const asked = projectsOf(
    setup.filter(({ installsByRules }) => installsByRules),
    all,
  );
  const byRules = projects.filter((project) => asked.includes(project) || !installed.includes(project));
  const warmed = projectsOf(
    check.filter(({ warmUp }) => warmUp),
    all,
  );
  const usesPython = needed.some(({ ecosystems }) => ecosystems.includes('python'));
  const checkCommands = check.flatMap(render);
  const rebuilds = projects.flatMap(({ folder, rebuild = [] }) => inFolder(folder, rebuild));
  return {
    projects,
    tools: Object.assign(usesPython ? { python: '*' } : {}, ...needed.map(({ tools }) => tools)),
    install: unique([
      ...(usesPython ? VIRTUAL_ENVIRONMENT : []),
      ...projects.flatMap(({ bootstrap = [] }) => bootstrap),
      ...byRules.flatMap(({ folder, install }) => inFolder(folder, install)),
      ...setup.flatMap(render),
    ]),
    warmUps: unique([
      ...check.flatMap((operation) =>
        warmUpIn(operation.folder, operation.warmUp && withVariables(operation.variables, operation.warmUp)),
      ),
      ...projects
        .filter((project) => !warmed.includes(project))
        .flatMap(({ folder, warmUp }) => warmUpIn(folder, warmUp)),
    ]),
    check: unique([...rebuilds, ...checkCommands]),
    setupSources: unique([
      ...(setup.some(({ text }) => text) ? [source] : []),
      ...byRules.flatMap(({ sources }) => sources),
    ]),
    checkSources: [source],
    setupBuilds: setup.some(mayBuild),
    // A job that edits files tests something other than the change.
    isDoubtful: needed.some(({ flaw, text }) => flaw || /^(sed|perl) .*-\w*i/.test(text)),
  };
}

export function planOfJob({ source, operations, usesArtifact }: Job, projects: Project[]): Plan | undefined {
  if (usesArtifact) return undefined;
  // A job may build one folder with both Maven and Gradle, which runs the same tests twice.
  const used = projectsOf(operations, projects);
  const repeats = used.filter((project) => project.ecosystem === 'gradle' && isSecondWay(project, used));
  const kept = operations.filter(
    (operation) => !projectsOf([operation], projects).some((project) => repeats.includes(project)),
  );
  return planOfOperations(source, upToLast(kept, 'test'), projects);
}

/** Copilot's job installs in place of the plan. What it builds is built in the check, which has to see the change. */
export function withCopilotSetup(plan: Plan, { source, operations }: Job, projects: Project[]): Plan | undefined {
  const steps = operations
    .filter(({ purpose }) => purpose !== 'test')
    .map(
      (operation): Operation =>
        operation.purpose === 'unknown'
          ? { ...operation, purpose: 'install', flaw: operation.flaw ?? 'doubtful' }
          : operation,
    );
  const own = planOfOperations(source, steps, projects);
  if (!own || !hasPurpose(steps, 'install')) return undefined;
  const others = joinPlans(plan.projects.filter((project) => !own.projects.includes(project)).map(planOfProject));
  return {
    ...joinPlans([own, plan]),
    install: unique([...own.install, ...others.install]),
    check: plan.check.length ? unique([...own.check, ...plan.check]) : [],
    setupSources: unique([source, ...others.setupSources]),
    checkSources: plan.checkSources,
  };
}
