import { type Placement, toolsOfImage } from '../containers.ts';
import { LIMITS } from '../limits.ts';
import { hasPurpose, type Operation } from '../operation.ts';
import { resolvePath } from '../paths.ts';
import type { Repository } from '../repository.ts';
import { ScriptReader } from '../scripts.ts';
import { portOf, serviceKindOf, serviceOfContainer, withLocalHosts } from '../services.ts';
import { quote } from '../shell.ts';
import { at, listOf, type Table, tableOf, textAt, textOf } from '../values.ts';
import { usableVariables } from '../variables.ts';
import { scriptOfAction, serviceOfAction, toolsOfAction } from './actions.ts';
import { type Contexts, interpolate, interpolateTable, isMet, resolve } from './expressions.ts';

/** One cell of a workflow's job. */
export interface Job extends Placement {
  /** Its id and its name. */
  title: string;
  operations: Operation[];
  pnpmVersion?: string;
  /** It tests what another job built, and not the files as they are. */
  usesArtifact?: boolean;
}

export interface JobDefinition {
  source: string;
  id: string;
  workflow: Table;
  job: Table;
  contexts: Contexts;
}

/** The defaults of an action's or a reusable workflow's inputs. */
export const defaultInputs = (declared: unknown, contexts: Contexts): Table =>
  Object.fromEntries(
    Object.entries(tableOf(declared)).map(([name, input]) => [name, resolve(at(input, 'default'), contexts) ?? '']),
  );

const RUNNER_ONLY = /\$\{?(GITHUB|RUNNER)_/;
const SECRET = /\$\{\{[^}]*\bsecrets\s*[.[]/i;
const ENV_FILE_LINE = /^ *echo +["']?(\w+)=([^"'$`\\\n]*)["']? *>> *"?\$\{?GITHUB_ENV\b/gm;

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
    this.#job = { source: definition.source, title, tools: {}, services: [], env: {}, operations: [] };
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
          `A service in ${this.#job.source} was passed over: only Postgres, Redis, Valkey and MySQL can be started.`,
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
      if (!isMet(step.if, contexts) || resolve(step['continue-on-error'], contexts) === true) continue;
      const uses = textOf(step.uses);
      const inputs = interpolateTable(step.with, contexts);
      if (uses?.startsWith('./')) await this.#readLocalAction(uses, inputs, contexts, depth);
      else if (uses) await this.#readAction(uses, inputs);
      const script = uses ? scriptOfAction(uses, inputs) : textOf(step.run);
      if (script) await this.#readRun({ ...step, run: script }, env, contexts);
    }
  }

  async #readLocalAction(uses: string, given: Table, contexts: Contexts, depth: number): Promise<void> {
    const folder = resolvePath('', uses);
    if (folder === undefined || depth >= LIMITS.nesting) return;
    const action = await this.#repository.parse(
      this.#repository.existing(folder, ['action.yml', 'action.yaml'])[0],
      'YAML',
    );
    const inputs = { ...defaultInputs(action.inputs, contexts), ...given };
    await this.#readSteps(at(action, 'runs', 'steps'), { ...contexts, inputs }, depth + 1);
  }

  async #readAction(uses: string, inputs: Record<string, string>): Promise<void> {
    const job = this.#job;
    const named = Object.entries(await toolsOfAction(this.#repository, uses, inputs));
    // A later action wins, unless it names no version.
    Object.assign(
      job.tools,
      Object.fromEntries(named.filter(([tool, range]) => range !== '*' || !(tool in job.tools))),
    );
    const service = serviceOfAction(uses, inputs);
    if (service) job.services.push(service);
    if (uses.startsWith('pnpm/action-setup@')) job.pnpmVersion = inputs.version?.match(/^\d+(\.\d+){0,2}/)?.[0];
    if (uses.startsWith('actions/download-artifact@')) job.usesArtifact = true;
  }

  #runSetting(step: Table, key: string): unknown {
    const { job, workflow } = this.#definition;
    return step[key] ?? at(job, 'defaults', 'run', key) ?? at(workflow, 'defaults', 'run', key);
  }

  async #readRun(step: Table, givenEnv: Record<string, string>, contexts: Contexts): Promise<void> {
    const job = this.#job;
    if (!/^(ba)?sh\b/.test(interpolate(this.#runSetting(step, 'shell'), contexts) || 'bash')) return;
    const written = textOf(step.run) ?? '';
    // A flag beside a secret may turn on tests that fail without that secret.
    const needsSecret = SECRET.test(JSON.stringify([step.env, written]));
    const stepEnv = needsSecret ? {} : givenEnv;
    // An expression without a known value becomes a variable of the runner's, so that only its own command is lost.
    const script = written.replace(
      /\$\{\{.*?\}\}/gs,
      (expression) => interpolate(expression, contexts) ?? '$GITHUB_UNKNOWN',
    );
    if (!needsSecret)
      for (const [, name = '', value = ''] of script.matchAll(ENV_FILE_LINE)) job.env[name] = value.trim();

    const folder = resolvePath('', interpolate(this.#runSetting(step, 'working-directory') ?? '.', contexts) ?? '/');
    const exists = folder !== undefined && this.#repository.below(folder).length > 0;
    const operations = await this.#scripts.read(script, exists ? folder : '');
    // The first test's variables become the recipe's, so that agents have them too. NODE_ENV would change what npm installs.
    const { NODE_ENV: _, ...forAll } = stepEnv;
    if (hasPurpose(operations, 'test') && !hasPurpose(job.operations, 'test')) Object.assign(job.env, forAll);
    const own = Object.entries(this.#usable(stepEnv)).filter(([name]) => job.env[name] !== stepEnv[name]);
    const unknown = Object.keys(tableOf(step.env)).filter((name) => !(name in stepEnv));

    for (const operation of operations) {
      const kind =
        /\b(docker run|systemctl (re)?start|service \S+ (re)?start)\b|^redis-server/.test(operation.text) &&
        serviceKindOf(operation.text);
      if (kind) job.services.push({ kind });
      const whole = [...operation.variables, operation.text].join(' ');
      const needsRunner =
        RUNNER_ONLY.test(whole) || unknown.some((name) => whole.includes(`$${name}`) || whole.includes(`\${${name}`));
      const isNeeded = operation.purpose === 'test' || operation.purpose === 'install';
      if (kind || (needsRunner && !isNeeded)) continue;
      const variables = [...own.map(([name, value]) => `${name}=${quote(value)}`), ...operation.variables];
      const hasOwnFlag = needsSecret && operation.purpose === 'test' && operation.variables.length > 0;
      const flaw = needsRunner || !exists ? 'unusable' : (operation.flaw ?? (hasOwnFlag ? 'doubtful' : undefined));
      job.operations.push({ ...operation, variables, flaw });
    }
  }
}

export const readJob = (repository: Repository, definition: JobDefinition): Promise<Job> =>
  new JobReader(repository, definition).read();
