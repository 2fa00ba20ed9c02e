import type { ActionUse } from '../../../ecosystems/ecosystem.ts';
import { toolsFor } from '../../../ecosystems/index.ts';
import { type Placement, toolsOfImage } from '../containers.ts';
import { LIMITS } from '../limits.ts';
import { hasPurpose, type Operation } from '../operation.ts';
import { resolvePath } from '../paths.ts';
import { isLinter } from '../programs.ts';
import type { Repository } from '../repository.ts';
import { ScriptReader } from '../scripts.ts';
import { portOf, serviceKindOf, serviceOfContainer, withLocalHosts } from '../services.ts';
import { quote } from '../shell.ts';
import { at, listOf, type Table, tableOf, textAt, textEntries, textOf } from '../values.ts';
import { usableVariables } from '../variables.ts';
import { lintersOfAction, scriptOfAction, serviceOfAction, toolsOfAction } from './actions.ts';
import { type Contexts, interpolate, interpolateTable, isMet, resolve } from './expressions.ts';

/** One cell of a workflow's job. */
export interface Job extends Placement {
  /** Its id and its name. */
  title: string;
  operations: Operation[];
  /** The commands that cannot be part of any recipe, each with its reason. */
  leftOut: Operation[];
  actions: ActionUse[];
  /** It is not the best cell of its matrix. */
  isFurtherCell?: boolean;
  /** CI passes even if it fails. */
  isAdvisory?: boolean;
  /** It tests what another job built, instead of the checked-out files. */
  usesArtifact?: boolean;
  /** It runs for a pull request, and not only after a merge. */
  gatesChanges?: boolean;
}

export interface JobDefinition {
  source: string;
  id: string;
  workflow: Table;
  job: Table;
  contexts: Contexts;
  isFurtherCell: boolean;
  /** Why none of its commands can run here. */
  whyLeftOut?: string;
}

/** The defaults of an action's or a reusable workflow's inputs. */
export const defaultInputs = (declared: unknown, contexts: Contexts): Table =>
  Object.fromEntries(
    Object.entries(tableOf(declared)).map(([name, input]) => [name, resolve(at(input, 'default'), contexts) ?? '']),
  );

/** `./PATH` and `$/PATH` both name something in this repository. */
export const isLocalUse = (uses: string): boolean => /^[.$]\//.test(uses);
export const localPathOf = (uses: string): string | undefined => resolvePath('', `.${uses.slice(1)}`);

const RUNNER_ONLY = /\$\{?(GITHUB|RUNNER)_/;
const SECRET = /\$\{\{[^}]*\bsecrets\s*[.[]/i;
const STARTS_SERVER = /\b(docker run|systemctl (re)?start|service \S+ (re)?start)\b|^redis-server/;
const ENV_FILE_LINE = /^ *echo +["']?(\w+)=([^"'$`\\\n]*)["']? *>> *"?\$\{?GITHUB_ENV\b/gm;

/** The variables that a script passes on to later steps through `$GITHUB_ENV`. */
const exportedVariables = (script: string): Record<string, string> =>
  Object.fromEntries([...script.matchAll(ENV_FILE_LINE)].map(([, name, value = '']) => [name, value.trim()]));

/** The first test step's variables go into the recipe, for the agents. NODE_ENV would change what npm installs. */
const forRecipe = ({ NODE_ENV: _, ...others }: Record<string, string>): Record<string, string> => others;

/** An expression with no known value becomes a runner variable, so that only the command which uses it is lost. */
const interpolateScript = (script: string, contexts: Contexts): string =>
  script.replace(/\$\{\{.*?\}\}/gs, (expression) => interpolate(expression, contexts) ?? '$GITHUB_UNKNOWN');

interface RunStep {
  /** Assignments of the step's variables that the job as a whole does not have. */
  variables: string[];
  /** The names of its variables whose values only a real run knows. */
  unknownVariables: string[];
  needsSecret: boolean;
  stepEnv: Record<string, string>;
  /** Its working directory exists in the repository. */
  hasFolder: boolean;
}

/** Applies a step's settings to a command. One that needs GitHub's runner is dropped, unless it installs or judges. */
function inStep(operation: Operation, step: RunStep): Operation[] {
  const whole = [...operation.variables, operation.text].join(' ');
  const isUsed = (name: string): boolean => whole.includes(`$${name}`) || whole.includes(`\${${name}`);
  const needsRunner = RUNNER_ONLY.test(whole) || step.unknownVariables.some(isUsed);
  if (needsRunner && !hasPurpose([operation], 'test', 'install') && !isLinter(operation)) return [];
  const variables = [...step.variables, ...operation.variables];
  const adapted = { ...operation, variables, needsSecret: step.needsSecret, stepEnv: step.stepEnv };
  if (needsRunner || !step.hasFolder) return [{ ...adapted, flaw: 'unusable' }];
  // A variable set before the test command may turn on the tests that need the step's secret.
  if (step.needsSecret && operation.purpose === 'test' && operation.variables.length > 0) adapted.flaw ??= 'doubtful';
  return [adapted];
}

class JobReader {
  readonly #repository: Repository;
  readonly #definition: JobDefinition;
  readonly #scripts: ScriptReader;
  readonly #job: Job;
  #hosts: string[] = [];
  #stepsLeft: number = LIMITS.steps;

  constructor(repository: Repository, definition: JobDefinition) {
    this.#repository = repository;
    this.#definition = definition;
    this.#scripts = new ScriptReader(repository);
    const title = `${definition.id} ${textOf(definition.job.name) ?? ''}`;
    const { source, job, contexts, isFurtherCell } = definition;
    const isAdvisory = resolve(job['continue-on-error'], contexts) === true;
    const empty = { tools: {}, services: [], env: {}, operations: [], leftOut: [], actions: [] };
    this.#job = { source, title, isFurtherCell, isAdvisory, ...empty };
  }

  async read(): Promise<Job> {
    const { workflow, job } = this.#definition;
    const contexts = { ...this.#definition.contexts };
    contexts.env = interpolateTable(workflow.env, contexts);
    contexts.job = { services: this.#readServices(tableOf(resolve(job.services, contexts))) };
    const container = resolve(job.container, contexts);
    this.#job.tools = toolsOfImage(textOf(container) ?? textAt(container, 'image') ?? '');
    for (const env of [workflow.env, at(job.container, 'env'), job.env])
      Object.assign(this.#job.env, interpolateTable(env, contexts));
    await this.#readSteps(job.steps, contexts, 0);
    const { whyLeftOut } = this.#definition;
    if (whyLeftOut) this.#job.leftOut.push(...this.#job.operations.splice(0).map((each) => ({ ...each, whyLeftOut })));
    // The variables of a job that tests an artifact point the tests at that artifact.
    return { ...this.#job, env: this.#job.usesArtifact ? {} : this.#usable(this.#job.env) };
  }

  #usable(env: Record<string, string>): Record<string, string> {
    return withLocalHosts(usableVariables(env), this.#hosts);
  }

  /** Returns the `job.services` context, from which steps read the ports. */
  #readServices(containers: Table): Table {
    const context: Table = {};
    this.#hosts = Object.keys(containers);
    for (const [name, container] of Object.entries(containers)) {
      const found = serviceOfContainer(container);
      if (!found) {
        this.#repository.note(
          `Skipped a service in ${this.#job.source}: only Postgres, Redis, Valkey and MySQL are supported.`,
        );
        continue;
      }
      // A job in a container reaches a service on the service's own port.
      const started = this.#definition.job.container ? { ...found, port: undefined } : found;
      this.#job.services.push(started);
      context[name] = { ports: { [portOf({ kind: found.kind })]: portOf(started) } };
    }
    return context;
  }

  async #readSteps(steps: unknown, outer: Contexts, depth: number): Promise<void> {
    for (const step of listOf(steps).map(tableOf)) {
      this.#stepsLeft -= 1;
      if (this.#stepsLeft < 0) return;
      const shared = { ...outer, env: { ...outer.env, ...this.#job.env } };
      const env = interpolateTable(step.env, shared);
      const contexts = { ...shared, env: { ...shared.env, ...env } };
      if (!isMet(step.if, contexts)) {
        if (this.#asksForSecret(step)) await this.#leaveOut(step, contexts);
        continue;
      }
      const mayFail = resolve(step['continue-on-error'], contexts) === true;
      // A later step that reads this one's outcome may fail the job in its place.
      if (mayFail && !JSON.stringify(steps).includes(`steps.${textOf(step.id)}.outcome`)) continue;
      const start = this.#job.operations.length;
      if (step.parallel && depth < LIMITS.nesting) await this.#readSteps(step.parallel, contexts, depth + 1);
      const uses = textOf(step.uses);
      const inputs = interpolateTable(step.with, contexts);
      if (uses && isLocalUse(uses)) await this.#readLocalAction(uses, inputs, contexts, depth);
      else if (uses) await this.#readAction({ uses, inputs });
      const script = uses ? await scriptOfAction(this.#repository, { uses, inputs }) : textOf(step.run);
      if (script) await this.#readRun({ ...step, run: script }, env, contexts);
      else if (uses && !isLocalUse(uses)) this.#job.leftOut.push(...lintersOfAction(uses, textOf(step.name)));
      if (mayFail) this.#job.operations.push(...this.#job.operations.splice(start).filter(isLinter));
    }
  }

  /** Whether a step's condition reads a secret, directly or through a variable. */
  #asksForSecret(step: Table): boolean {
    const { workflow, job } = this.#definition;
    const env = { ...tableOf(workflow.env), ...tableOf(job.env), ...tableOf(step.env) };
    const condition = (textOf(step.if) ?? '').replace(/\benv\.(\w+)/g, (_, name: string) => textOf(env[name]) ?? '');
    return /\bsecrets\./.test(condition);
  }

  async #leaveOut(step: Table, contexts: Contexts): Promise<void> {
    const script = interpolateScript(textOf(step.run) ?? '', contexts);
    const operations = await this.#scripts.read(script, this.#folderOf(step, contexts) ?? '');
    this.#job.leftOut.push(...operations.map((each) => ({ ...each, whyLeftOut: 'it needs a secret' })));
  }

  async #readLocalAction(uses: string, given: Table, contexts: Contexts, depth: number): Promise<void> {
    const folder = localPathOf(uses);
    if (folder === undefined || depth >= LIMITS.nesting) return;
    const action = await this.#repository.parse(
      this.#repository.existing(folder, ['action.yml', 'action.yaml'])[0],
      'YAML',
    );
    const inputs = { ...defaultInputs(action.inputs, contexts), ...given };
    await this.#readSteps(at(action, 'runs', 'steps'), { ...contexts, inputs }, depth + 1);
  }

  async #readAction(action: ActionUse): Promise<void> {
    const job = this.#job;
    job.actions.push(action);
    Object.assign(job.tools, await toolsOfAction(this.#repository, action, job.tools));
    const service = serviceOfAction(action);
    if (service) job.services.push(service);
    if (action.uses.startsWith('actions/download-artifact@')) job.usesArtifact = true;
  }

  #runSetting(step: Table, key: string): unknown {
    const { job, workflow } = this.#definition;
    return step[key] ?? at(job, 'defaults', 'run', key) ?? at(workflow, 'defaults', 'run', key);
  }

  /** Returns undefined if the step's working directory is not in the repository. */
  #folderOf(step: Table, contexts: Contexts): string | undefined {
    const folder = resolvePath('', interpolate(this.#runSetting(step, 'working-directory') ?? '.', contexts) ?? '/');
    return folder !== undefined && this.#repository.below(folder).length > 0 ? folder : undefined;
  }

  async #readRun(step: Table, givenEnv: Record<string, string>, contexts: Contexts): Promise<void> {
    const job = this.#job;
    if (!/^(ba)?sh\b/.test(interpolate(this.#runSetting(step, 'shell'), contexts) || 'bash')) return;
    const written = textOf(step.run) ?? '';
    const script = interpolateScript(written, contexts);
    // A step that uses a secret loses all its variables, since one may turn on tests that fail without the secret.
    const needsSecret = SECRET.test(JSON.stringify([step.env, written]));
    const env = needsSecret ? {} : givenEnv;
    if (!needsSecret) Object.assign(job.env, exportedVariables(script));

    const folder = this.#folderOf(step, contexts);
    const operations = await this.#scripts.read(script, folder ?? '');
    if (hasPurpose(operations, 'test') && !hasPurpose(job.operations, 'test')) Object.assign(job.env, forRecipe(env));

    const own = Object.entries(this.#usable(env)).filter(([name]) => job.env[name] !== env[name]);
    const variables = own.map(([name, value]) => `${name}=${quote(value)}`);
    const unknownVariables = Object.keys(tableOf(step.env)).filter((name) => !(name in env));
    const stepEnv = usableVariables(Object.fromEntries(textEntries(contexts.env)), { isForLinter: true });
    const runStep = { variables, unknownVariables, needsSecret, stepEnv, hasFolder: folder !== undefined };
    for (const operation of operations) this.#add(operation, runStep, step.background === true);
  }

  #add(operation: Operation, step: RunStep, isBackground: boolean): void {
    const packages = operation.text.match(/\bapt(?:-get)? .*\binstall (.*)/s)?.[1]?.split(/[\s)]+/) ?? [];
    Object.assign(this.#job.tools, toolsFor('systemPackages', packages));
    const kind = STARTS_SERVER.test(operation.text) && serviceKindOf(operation.text);
    if (kind) this.#job.services.push({ kind });
    else if (operation.whyLeftOut) this.#job.leftOut.push(operation);
    // An unknown command in the background is most likely a server, which would never end.
    else if (!isBackground || operation.purpose !== 'unknown') this.#job.operations.push(...inStep(operation, step));
  }
}

export const readJob = (repository: Repository, definition: JobDefinition): Promise<Job> =>
  new JobReader(repository, definition).read();
