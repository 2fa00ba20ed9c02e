import { LIMITS } from '../limits.ts';
import { hasPurpose, identityOf } from '../operation.ts';
import { nameOf } from '../paths.ts';
import { isLinter } from '../programs.ts';
import { type Repository, WORKFLOWS } from '../repository.ts';
import { at, keysOf, type Table, tableOf, textOf, textsOf } from '../values.ts';
import { type Contexts, isMet, resolve } from './expressions.ts';
import { defaultInputs, isLocalUse, type Job, type JobDefinition, localPathOf, readJob } from './job.ts';
import { distinctCells, rankedCells } from './matrix.ts';

const COPILOT = /^copilot-setup-steps\.ya?ml$/;
const NO_CONTEXTS: Contexts = { matrix: {}, inputs: {}, env: {}, job: {} };

const USUAL = /test|\bci\b|unit|spec/i;
const SPECIAL =
  /e2e|end.to.end|integ|browser|nightly|canary|fuzz|bench|perf|msrv|min(im|_|-)|miri|saniti|valgrind|wasm|cross|compat|legacy|\bold|multiple|external|downstream|smoke|example|docs?\b|types?\b|lint|cover|codeql|release|publish|deploy/i;

/** The cells to read, the best first. A job that calls a workflow has no runner of its own, and counts as on Linux. */
function cellsOf(job: Table, inputs: Table): { cells: Contexts[]; whyLeftOut?: string } {
  const outer = { ...NO_CONTEXTS, inputs };
  const all = rankedCells(resolve(at(job, 'strategy', 'matrix'), outer));
  const isLinux = (matrix: Table): boolean =>
    !/windows|macos/i.test(JSON.stringify(resolve(job['runs-on'], { ...outer, matrix }) ?? ''));
  const onLinux = distinctCells(all.filter(isLinux));
  const cells = (onLinux.length ? onLinux : all.slice(0, 1)).map((matrix) => ({ ...outer, matrix }));
  return { cells, whyLeftOut: onLinux.length ? undefined : 'it runs only on Windows or macOS' };
}

/** A workflow's jobs and their cells, with those of the repository's own reusable workflows after their callers. */
async function* definitions(
  repository: Repository,
  source: string,
  budget: { furtherCells: number },
  given: Table = {},
  callers: JobDefinition[] = [],
): AsyncGenerator<JobDefinition> {
  const workflow = await repository.parse(source, 'YAML');
  const inputs = { ...defaultInputs(at(workflow, 'on', 'workflow_call', 'inputs'), NO_CONTEXTS), ...given };
  for (const [id, value] of Object.entries(tableOf(workflow.jobs)).slice(0, LIMITS.jobs)) {
    const job = tableOf(value);
    const { cells, whyLeftOut } = cellsOf(job, inputs);
    for (const [index, contexts] of cells.filter((cell) => isMet(job.if, cell)).entries()) {
      const isFurtherCell = index > 0 || callers.some((caller) => caller.isFurtherCell);
      if (isFurtherCell) budget.furtherCells -= 1;
      if (isFurtherCell && budget.furtherCells < 0) {
        repository.note(`Only ${LIMITS.furtherCells} further cells of matrices were read.`);
        break;
      }
      const definition = { source, id, workflow, job, contexts, isFurtherCell, whyLeftOut };
      yield definition;
      const uses = textOf(job.uses);
      const called = uses && isLocalUse(uses) ? localPathOf(uses) : undefined;
      const chain = [...callers, definition];
      if (called && callers.length < LIMITS.nesting && !chain.some((caller) => caller.source === called))
        yield* definitions(repository, called, budget, tableOf(resolve(job.with, contexts)), chain);
      else if (uses && USUAL.test(id) && !isFurtherCell)
        repository.note(`Skipped a job in ${source}: it calls a workflow that is not in this repository.`);
    }
  }
}

/** Whether a job tests or lints with a command that none of the others has. */
function addsTo(others: Job[], job: Job): boolean {
  const commandsOf = ({ operations, leftOut }: Job): string[] =>
    [...operations, ...leftOut]
      .filter((each) => hasPurpose([each], 'test', 'lint', 'remote') || isLinter(each))
      .map(identityOf);
  const known = new Set(others.flatMap(commandsOf));
  return commandsOf(job).some((command) => !known.has(command));
}

/** Whether a job's name says that it is not the everyday run of the tests. */
export const isSpecial = ({ title }: Job): boolean => SPECIAL.test(title);

/** Scores a job. The lower the score, the more likely it is the main test job. */
function cost({ source, title, usesArtifact, isFurtherCell, operations }: Job): number {
  const file = nameOf(source);
  const tests = operations.filter(({ purpose }) => purpose === 'test');
  const costs = [
    usesArtifact ? 4 : 0,
    SPECIAL.test(title) ? 4 : 0,
    SPECIAL.test(file) ? 2 : 0,
    USUAL.test(title) ? 0 : 1,
    USUAL.test(file) ? 0 : 1,
    isFurtherCell ? 0.75 : 0,
    tests.some(({ flaw }) => flaw) ? 0.5 : 0,
  ];
  return costs.reduce((sum, part) => sum + part);
}

/** Says whether a workflow runs on a change before it is merged, only after that, or not at all. */
async function whenRun(repository: Repository, path: string): Promise<'before' | 'after' | undefined> {
  const { on } = await repository.parse(path, 'YAML');
  const events = [...textsOf(on), ...keysOf(on)];
  const isForEveryPull = (event: string): boolean => {
    const types = textsOf(at(on, event, 'types'));
    return /^pull_request(_target)?$/.test(event) && (!types.length || types.includes('synchronize'));
  };
  if (events.some(isForEveryPull) || events.includes('merge_group')) return 'before';
  if (!events.includes('push') || keysOf(at(on, 'push')).join() === 'tags') return undefined;
  const branches = textsOf(at(on, 'push', 'branches'));
  return branches.length && !branches.some((pattern) => /^\*+(\/\*+)?$/.test(pattern)) ? 'after' : 'before';
}

/** A job that downloads what the jobs before it have built can build that itself, after its installs. */
function withOwnBuild(job: Job, needed: Job[]): Job {
  const builds = needed.flatMap(({ operations }) => operations.filter(({ purpose }) => purpose === 'build'));
  if (!job.usesArtifact || !builds.length) return job;
  const at = job.operations.findLastIndex(({ installsProject, installsByRules }) => installsProject || installsByRules);
  return at < 0 ? job : { ...job, usesArtifact: false, operations: job.operations.toSpliced(at + 1, 0, ...builds) };
}

/** The jobs that run for a push or a pull request. The most likely test job comes first. */
export async function readJobs(repository: Repository): Promise<Job[]> {
  const names = repository
    .names(WORKFLOWS)
    .filter((name) => /\.ya?ml$/.test(name) && !COPILOT.test(name))
    .sort((one, other) => Number(USUAL.test(other)) - Number(USUAL.test(one)));
  if (names.length > LIMITS.workflows)
    repository.note(`Only ${LIMITS.workflows} of ${names.length} workflows were read.`);

  const jobs: Job[] = [];
  const budget = { furtherCells: LIMITS.furtherCells };
  for (const path of repository.existing(WORKFLOWS, names.slice(0, LIMITS.workflows))) {
    const when = await whenRun(repository, path);
    if (!when) continue;
    const byId = new Map<string, Job>();
    for await (const definition of definitions(repository, path, budget)) {
      if (jobs.length >= LIMITS.jobs) break;
      const needed = textsOf(definition.job.needs).flatMap((id) => byId.get(id) ?? []);
      const job = withOwnBuild({ ...(await readJob(repository, definition)), gatesChanges: when === 'before' }, needed);
      if (!job.isFurtherCell) byId.set(definition.id, job);
      const cells = jobs.filter(({ source, title }) => source === job.source && title === job.title);
      if (!job.isFurtherCell || addsTo(cells, job)) jobs.push(job);
    }
  }
  return jobs.sort((one, other) => cost(one) - cost(other));
}

/** Reads the job that sets the repository up for GitHub Copilot's coding agent. */
export async function readCopilotJob(repository: Repository): Promise<Job | undefined> {
  const [path] = repository.existing(
    WORKFLOWS,
    repository.names(WORKFLOWS).filter((name) => COPILOT.test(name)),
  );
  if (!path) return undefined;
  for await (const definition of definitions(repository, path, { furtherCells: LIMITS.furtherCells }))
    if (definition.id === 'copilot-setup-steps') return readJob(repository, definition);
  return undefined;
}
