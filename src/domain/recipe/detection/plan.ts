import type { Project } from '../../ecosystems/ecosystem.ts';
import { fromEcosystems } from '../../ecosystems/index.ts';
import type { Tools } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import { hasPurpose, mayBuild, type Operation } from './operation.ts';
import { isWithin } from './paths.ts';
import { isFallback } from './projects.ts';
import { chain, inFolder, mayFail } from './shell.ts';
import { unique } from './values.ts';

/** The commands of a recipe, before versions, services and variables are added. Each runs from the root. */
export interface Plan {
  projects: Project[];
  /** The tools that the commands need, in addition to the projects' own. */
  tools: Tools;
  install: string[];
  warmUps: string[];
  /** The commands of each job or project. One that fails does not stop the others. */
  check: string[][];
  setupSources: string[];
  checkSources: string[];
  isDoubtful?: boolean;
  /** `setup` also migrates a database, so it goes on after a command that fails. */
  goesOn?: boolean;
  /** The test commands that it takes from CI. */
  tests: Operation[];
  setupBuilds?: boolean;
}

const warmUpIn = (folder: string, command: string | undefined): string[] => (command ? [mayFail(folder, command)] : []);

export function planOfProject(project: Project): Plan {
  const { folder, bootstrap = [], install, warmUp, rebuild = [], check, sources } = project;
  return {
    projects: [project],
    tools: {},
    tests: [],
    install: [...bootstrap, ...inFolder(folder, install)],
    warmUps: warmUpIn(folder, warmUp),
    check: check.length ? [inFolder(folder, [...rebuild, ...check])] : [],
    setupSources: install.length || warmUp ? sources : [],
    checkSources: check.length ? sources : [],
    // A project without tests is not part of the check, so only `setup` can rebuild it.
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
    tests: all((plan) => plan.tests),
    goesOn: plans.some((plan) => plan.goesOn),
    isDoubtful: plans.some((plan) => plan.isDoubtful),
    setupBuilds: plans.some((plan) => plan.setupBuilds),
  };
}

/** The nearest project of each ecosystem that the operations use. */
export function projectsOf(operations: Operation[], projects: Project[]): Project[] {
  const nearest = operations.flatMap(({ ecosystems, folder }) =>
    ecosystems.flatMap((name) => {
      const own = projects.filter(({ ecosystem }) => ecosystem.name === name);
      // A command at the top may name its project in an option, as `npm --prefix web` does.
      return own.findLast((project) => isWithin(folder, project.folder)) ?? (own.length === 1 ? own : []);
    }),
  );
  return unique(nearest);
}

export const projectsWhere = (
  operations: Operation[],
  projects: Project[],
  test: (one: Operation) => unknown,
): Project[] => projectsOf(operations.filter(test), projects);

function withVariables(variables: string[], text: string): string {
  const command = [...variables, text].join(' ');
  // An assignment before a command reaches neither the command's own words nor a subshell.
  const needsExport = variables.length > 0 && (text.startsWith('(') || command.includes('$'));
  return needsExport ? `(${chain([...variables.map((variable) => `export ${variable}`), text])})` : command;
}

export const render = ({ folder, variables, text }: Operation): string[] =>
  text ? inFolder(folder, [withVariables(variables, text)]) : [];

/** The operations up to the last one with this purpose. */
const upToLast = (operations: Operation[], purpose: Operation['purpose']): Operation[] =>
  operations.slice(0, operations.findLastIndex((operation) => operation.purpose === purpose) + 1);

/**
 * Puts a job's install commands in `setup`, and its builds and tests in the check. An unknown command goes in `setup`
 * if an install follows it. If a command that the job needs cannot run in the sandbox, returns the reason instead.
 */
function planOfOperations(source: string, operations: Operation[], all: Project[]): Plan | string {
  const needed = operations.filter((operation) => hasPurpose([operation], 'install', 'build', 'test', 'unknown'));
  const unusable = needed.find(({ flaw }) => flaw === 'unusable');
  if (unusable) {
    // Only one word is quoted, because notes are shown as Pullhand's own words.
    const word = unusable.text.match(/\w[\w./-]{0,39}/)?.[0];
    return `${word ? `its \`${word}\` command` : 'one of its commands'} cannot run in the sandbox as it is written`;
  }
  const installing = upToLast(
    needed.slice(0, hasPurpose(needed, 'test') ? needed.findIndex(({ purpose }) => purpose === 'test') : undefined),
    'install',
  );
  const isSetup = (operation: Operation): boolean =>
    operation.purpose === 'install' || (operation.purpose === 'unknown' && installing.includes(operation));
  const setup = needed.filter(isSetup);
  const check = needed.filter((operation) => !isSetup(operation));

  const projects = projectsOf(needed, all);
  const installed = projectsWhere(setup, all, ({ installsProject }) => installsProject);
  const asked = projectsWhere(setup, all, ({ installsByRules }) => installsByRules);
  const byRules = projects.filter((project) => asked.includes(project) || !installed.includes(project));
  const warmed = projectsWhere(check, all, ({ warmUp }) => warmUp);
  const used = needed.flatMap(({ ecosystems }) => ecosystems);
  const prerequisites = fromEcosystems(({ name, prerequisites }) => (used.includes(name) ? prerequisites : undefined));
  // The rules would leave out what the job does to prepare for its tests, such as a migration.
  const prepares = setup.some(({ purpose }) => purpose === 'unknown');
  const checkCommands = check.flatMap(render);
  const rebuilds = projects.flatMap(({ folder, rebuild = [] }) => inFolder(folder, rebuild));
  return {
    projects,
    tools: Object.assign({}, ...[...prerequisites, ...needed].map(({ tools }) => tools)),
    install: unique([
      ...[...prerequisites, ...projects].flatMap(({ bootstrap = [] }) => bootstrap),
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
    check: [unique([...rebuilds, ...checkCommands])].filter(({ length }) => length),
    setupSources: unique([
      ...(setup.some(({ text }) => text) ? [source] : []),
      ...byRules.flatMap(({ sources }) => sources),
    ]),
    checkSources: [source],
    tests: check.filter(({ purpose }) => purpose === 'test'),
    goesOn: setup.some(({ text }) => /migrat|alembic|\bdb[: ]/.test(text)),
    setupBuilds: setup.some(mayBuild),
    // A job that edits files tests something other than the change.
    isDoubtful: needed.some(({ flaw, text }) => (flaw && !prepares) || /^(sed|perl) .*-\w*i/.test(text)),
  };
}

/** Returns the job's plan, or the reason why it cannot be used. */
export function planOfJob({ source, operations, usesArtifact }: Job, projects: Project[]): Plan | string {
  if (usesArtifact) return 'it tests an artifact that another job builds';
  // A job may build one folder with both Maven and Gradle, which runs the same tests twice.
  const used = projectsOf(operations, projects);
  const repeats = used.filter((project) => project.ecosystem.coversFolder && isFallback(project, used));
  const kept = operations.filter(
    (operation) => !projectsOf([operation], projects).some((project) => repeats.includes(project)),
  );
  return planOfOperations(source, upToLast(kept, 'test'), projects);
}

/** Replaces the plan's installs with those of Copilot's job. That job's builds go to the check, so they see the change. */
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
  if (typeof own === 'string' || !hasPurpose(steps, 'install')) return undefined;
  const others = joinPlans(plan.projects.filter((project) => !own.projects.includes(project)).map(planOfProject));
  return {
    ...joinPlans([own, plan]),
    install: unique([...own.install, ...others.install]),
    check: plan.check.map((part) => unique([...own.check.flat(), ...part])),
    setupSources: unique([source, ...others.setupSources]),
    checkSources: plan.checkSources,
  };
}
