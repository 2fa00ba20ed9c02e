import { type Static, Type } from 'typebox';
import { PullhandError } from '../common/errors.ts';
import { codeSpan } from '../text/defuse.ts';
import { PROXY_PORT } from './sandbox.ts';

export const ENVIRONMENT_KINDS = ['container', 'browser'] as const;
export type EnvironmentKind = (typeof ENVIRONMENT_KINDS)[number];

/** The planner is shown every environment, so their number is limited. */
export const MAX_ENVIRONMENTS = 100;
export const MAX_SNAPSHOT_BYTES = 64_000_000;
export const START_SECONDS = 60;
/** Nothing in a sandbox is privileged, so nothing can listen on a lower port. */
export const LOWEST_PORT = 1024;

const WITHOUT_NUL = '^[^\\x00]*$';
const Variables = (description: string): Type.TRecord<string, Type.TString> =>
  Type.Record(Type.String(), Type.String({ maxLength: 4000, pattern: WITHOUT_NUL }), {
    maxProperties: 50,
    description,
  });

export const EnvironmentName = Type.String({
  pattern: '^[a-z0-9][a-z0-9_.-]{0,63}$',
  'x-rule': 'Use up to 64 lowercase letters, digits, dots, dashes and underscores, and begin with a letter or digit.',
});

const SETTINGS_OF = {
  container: {
    image: Type.String({
      pattern: '^[a-z0-9][\\w./:@-]{0,299}$',
      'x-rule': 'Give the name of an image, such as postgres:17, with no spaces.',
      description: 'The image to run, on a worker that has Docker or Podman.',
    }),
    command: Type.String({
      minLength: 1,
      maxLength: 20_000,
      pattern: WITHOUT_NUL,
      description: 'A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used.',
    }),
    port: Type.Integer({
      minimum: LOWEST_PORT,
      maximum: 65_535,
      description: 'The port that it listens on. The task reaches it there on localhost.',
    }),
    env: Variables("The service's variables."),
    variables: Variables("Variables for the task's commands and the check, such as DATABASE_URL."),
    data: Type.String({
      pattern: '^(/[\\w-][\\w.-]*){1,20}$',
      'x-rule': 'Give a full path with no spaces and no / at its end, such as /var/lib/data.',
      description: 'The folder in the container that snapshots save.',
    }),
    start_seconds: Type.Integer({ minimum: 1, maximum: 1800, description: `Default ${START_SECONDS}.` }),
  },
  browser: {
    width: Type.Integer({ minimum: 200, maximum: 2000, description: 'The window width, in pixels.' }),
    height: Type.Integer({ minimum: 200, maximum: 2000, description: 'The window height, in pixels.' }),
  },
};

export const EnvironmentSettings = Type.Partial(Type.Object({ ...SETTINGS_OF.container, ...SETTINGS_OF.browser }), {
  additionalProperties: false,
});
export type EnvironmentSettings = Static<typeof EnvironmentSettings>;

/** An environment as the operator registers it. */
export interface RegisteredEnvironment {
  name: string;
  kind: EnvironmentKind;
  capacity: number;
  description: string;
  settings: EnvironmentSettings;
}

/** Checks the rules that the schema cannot express. Returns the wrong setting, and what is wrong with it. */
export function settingsProblem(
  kind: EnvironmentKind,
  settings: EnvironmentSettings,
): [setting: string, problem: string] | undefined {
  const known = Object.keys(SETTINGS_OF[kind]);
  const foreign = Object.keys(settings).find((key) => !known.includes(key));
  if (foreign) return [foreign, `This is not valid for a ${kind}, which takes ${known.join(', ')}.`];
  if (kind === 'browser') return undefined;
  if (!settings.image && !settings.command) return ['image', 'A container needs an image, a command or both.'];
  if (!settings.port) return ['port', 'A container needs a port.'];
  if (settings.port === PROXY_PORT) return ['port', `The sandbox proxy uses ${PROXY_PORT}. Choose another port.`];
  const misnamed = (['env', 'variables'] as const).find((key) =>
    Object.keys(settings[key] ?? {}).some((name) => !/^[A-Za-z_]\w{0,99}$/.test(name)),
  );
  return misnamed && [misnamed, 'A name may contain only letters, digits and _, and must not start with a digit.'];
}

interface TaskEnvironment {
  id: string;
  environment?: string | null;
}

/**
 * Returns what is wrong with the environments that a plan names, for the planner to correct. `begun` are the tasks of
 * earlier plans whose work is kept.
 */
export function namingProblem(
  tasks: TaskEnvironment[],
  known: RegisteredEnvironment[],
  begun: TaskEnvironment[],
): string | undefined {
  const names = known.map(({ name }) => name);
  const wrong = tasks.find(({ environment }) => environment && !names.includes(environment));
  const choice = names.length ? `Name one of ${names.join(', ')}, or` : 'There are none, so';
  if (wrong) return `Task ${wrong.id} names an environment that is not registered. ${choice} leave "environment" out.`;
  const named = known.filter(({ name }) => [...tasks, ...begun].some(({ environment }) => environment === name));
  const clashing = named.filter(
    ({ name, settings: { port } }) =>
      port && named.some((other) => other.name !== name && other.settings.port === port),
  );
  if (!clashing.length) return undefined;
  return `The check runs with all of the plan's services at once, and ${clashing.map(({ name }) => name).join(', ')} share a port. Choose among them.`;
}

/** An error from an environment's backend. Its message continues a sentence that begins with the environment's name. */
export class EnvironmentProblem extends Error {
  readonly output: string | undefined;

  constructor(message: string, output?: string) {
    super(message);
    this.output = output;
  }
}

export const unavailable = (name: string, why: string, more: { output?: string; retryable?: boolean } = {}): Error =>
  new PullhandError('EnvironmentUnavailable', `The environment ${codeSpan(name)} ${why}`, more);
