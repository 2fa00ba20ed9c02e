// Finds the formatters, linters and type checks that CI enforces.
import type { Project } from '../../ecosystems/ecosystem.ts';
import { fromEcosystems } from '../../ecosystems/index.ts';
import type { Tools } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import { LIMITS } from './limits.ts';
import type { Operation } from './operation.ts';
import { type Plan, projectsOf, render } from './plan.ts';
import { purposeOfProgram } from './programs.ts';
import { inFolder } from './shell.ts';
import { unique } from './values.ts';

export interface LintPlan {
  /** Each is judged by itself, so that one which fails on the base hides no other. */
  commands: string[];
  install: string[];
  tools: Tools;
  jobs: Job[];
}

/** These are not tests either, but they are slow, need the network, or judge something other than the source. */
const NOT_A_LINTER =
  /(\b|_)(docs?|sphinx-build|mkdocs|size|bench\w*|coverage|nyc|c8)(\b|_)| --version$|^go (run|tool cover)/i;
/** It only corrects the files, or exits with 0 whatever it finds. */
const ENFORCES_NOTHING = /(:|--)(fix|write)\b|--exit-zero|--issues-exit-code[= ]0/;
/** Such a command may make a file that the linter after it needs, such as local settings. */
const MAKES_FILE = /^(touch|cp|mkdir -p) [\w./ -]+$/;
/** After a formatter that rewrites files, this is what makes CI fail. */
const DEMANDS_NO_CHANGE = /^git diff\b.*--(exit-code|quiet)/;

/** Also recognises a linter whose output decides, as in `test -z "$(gofmt -l .)"`. */
function isLinter({ purpose, text, flaw, needsSecret }: Operation): boolean {
  const inner = purpose === 'none' && /^\(?(test|\[)/.test(text) ? text.match(/\$\((\S+)/)?.[1] : undefined;
  const lints = purpose === 'lint' || (inner !== undefined && purposeOfProgram(inner) === 'lint');
  return lints && flaw !== 'unusable' && !needsSecret && !text.includes('\n') && !NOT_A_LINTER.test(text);
}

/** Returns a job's linters, and the builds before them, whose output a type check may need. */
function commandsOf({ operations }: Job): string[] {
  const last = operations.findLastIndex(isLinter);
  return operations.flatMap((operation, index) => {
    const isNeededBuild = operation.purpose === 'build' && !operation.flaw && index < last;
    if (!isLinter(operation) && !isNeededBuild) return [];
    const demand = DEMANDS_NO_CHANGE.test(operations[index + 1]?.text ?? '') ? ' && git diff --exit-code' : '';
    if (!demand && ENFORCES_NOTHING.test(operation.text)) return [];
    const before = operations.slice(operations.slice(0, index).findLastIndex(isLinter) + 1, index);
    const prepared = before.filter(({ text, flaw }) => !flaw && MAKES_FILE.test(text)).flatMap(render);
    return render(operation).map((command) => [...prepared, command + demand].join(' && '));
  });
}

/** Returns what the linters' jobs install beyond the plan for the tests. */
function installsFor(operations: Operation[], plan: Plan, projects: Project[]): string[] {
  const linters = operations.filter(isLinter);
  const others = projectsOf(linters, projects).filter((project) => !plan.projects.includes(project));
  const installs = operations.filter(({ purpose, flaw }) => purpose === 'install' && flaw !== 'unusable');
  // A second whole install would replace the tests' dependencies.
  const additions = installs.filter(({ installsProject, ecosystems }) => {
    const adds = fromEcosystems(({ name, beforeLinters }) => (ecosystems.includes(name) ? beforeLinters : undefined));
    return !installsProject || adds.length > 0;
  });
  const commands = [
    ...others.flatMap(({ folder, bootstrap = [], install }) => [...bootstrap, ...inFolder(folder, install)]),
    ...additions.flatMap(render),
    ...linters.flatMap(({ folder, lintSetup }) => (lintSetup ? inFolder(folder, lintSetup.split('\n')) : [])),
  ].filter((command) => !plan.install.includes(command));
  const used = [...linters, ...additions].flatMap(({ ecosystems }) => ecosystems);
  const first = fromEcosystems(({ name, beforeLinters }) => (used.includes(name) ? beforeLinters : undefined));
  return commands.length ? unique([...first, ...commands]) : [];
}

export function planLint(allJobs: Job[], plan: Plan, projects: Project[]): LintPlan {
  // What runs only after a merge, such as a release, counts only where nothing runs before one.
  const gates = allJobs.filter(({ gatesChanges }) => gatesChanges);
  const linting = ({ operations, usesArtifact }: Job): boolean => !usesArtifact && operations.some(isLinter);
  const jobs = (gates.length ? gates : allJobs).filter(linting);
  const operations = jobs.flatMap((job) => job.operations.slice(0, job.operations.findLastIndex(isLinter) + 1));
  const linters = operations.filter(isLinter);
  const used = linters.flatMap(({ ecosystems }) => ecosystems);
  const prerequisites = fromEcosystems(({ name, prerequisites }) => (used.includes(name) ? prerequisites : undefined));
  const installs = operations.filter(({ purpose }) => purpose === 'install');
  const needs = [...prerequisites, ...projectsOf(linters, projects), ...linters, ...installs];
  return {
    commands: unique(jobs.flatMap(commandsOf)).slice(0, LIMITS.linters),
    install: installsFor(operations, plan, projects),
    tools: Object.assign({}, ...needs.map(({ tools }) => tools)),
    jobs,
  };
}
