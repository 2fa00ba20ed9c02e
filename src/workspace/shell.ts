import { join } from 'node:path';
import type { CommandLabel, CommandWatch, WatchedCommand } from '../domain/execution/live-output.ts';
import type {
  Command,
  CommandOutcome,
  Layer,
  Mounts,
  Sandbox,
  SharedNetwork,
  Toolchain,
} from '../domain/execution/sandbox.ts';
import type { Toolchains } from '../domain/recipe/provision.ts';
import type { Recipe, Service } from '../domain/recipe/recipe.ts';
import { serviceEnv } from '../domain/recipe/services.ts';

/** What a worker runs a repository's commands with. */
export interface Runtime {
  sandbox: Sandbox;
  toolchains: Toolchains;
  withServices<Result>(
    options: {
      services: Service[];
      sandbox: Sandbox;
      toolchain: Toolchain;
      folder: string;
      network: SharedNetwork;
      signal?: AbortSignal;
    },
    work: () => Promise<Result>,
  ): Promise<{ result: Result; notices: string[] }>;
  /** Shows a command to the people who follow the run. */
  watch?(label: CommandLabel): CommandWatch;
}

export interface ShellOptions {
  runtime: Runtime;
  recipe: Recipe;
  mirrorObjects: string;
  /** The prepared workspace's folders that are mounted as lower layers under this workspace. */
  layers?: Partial<Record<'files' | 'home', string>>;
}

export const mountsOf = (folder: string, objects: string): Mounts => ({
  files: join(folder, 'files'),
  home: join(folder, 'home'),
  tmp: join(folder, 'tmp'),
  outputs: join(folder, 'outputs'),
  objects,
});

/** Runs commands in one workspace's folder. */
export class Shell {
  readonly #folder: string;
  readonly #options: ShellOptions;

  constructor(folder: string, options: ShellOptions) {
    this.#folder = folder;
    this.#options = options;
  }

  /** The same shell, with these variables in place of the recipe's. */
  withVariables(env: Recipe['env']): Shell {
    return new Shell(this.#folder, { ...this.#options, recipe: { ...this.#options.recipe, env } });
  }

  /** Runs a command without the recipe's tools, variables or services, for Pullhand's own scripts. */
  runPlain(command: Command): Promise<CommandOutcome> {
    const { runtime, mirrorObjects, layers: lowers = {} } = this.#options;
    const scratch = join(this.#folder, 'scratch');
    const layers = Object.entries(lowers).map(
      ([name, lower]): Layer => ({ lower, upper: join(this.#folder, name), scratch }),
    );
    return runtime.sandbox.run(mountsOf(this.#folder, mirrorObjects), { ...command, layers });
  }

  /** Runs a command with the recipe's tools and variables, and with its services if the command has a network. */
  async run(command: WatchedCommand): Promise<CommandOutcome> {
    const watch = command.label && this.#options.runtime.watch?.(command.label);
    let outcome: CommandOutcome | undefined;
    try {
      outcome = await this.#runEquipped({ ...command, tee: command.label?.isQuiet ? undefined : watch?.write });
      return outcome;
    } finally {
      await watch?.end(outcome);
    }
  }

  async #runEquipped(command: WatchedCommand): Promise<CommandOutcome> {
    const { runtime, recipe } = this.#options;
    const { sandbox } = runtime;
    const { services } = recipe;
    const { signal, hosts } = command;
    const { toolchain } = await runtime.toolchains.provide(recipe, signal);
    const equipped = { ...command, toolchain, env: { ...serviceEnv(services), ...recipe.env, ...command.env } };
    const network = services.length ? (command.network ?? (hosts && (await sandbox.openNetwork(hosts)))) : undefined;
    if (!network) return this.runPlain(equipped);
    try {
      const options = { services, sandbox, toolchain, network, signal, folder: join(this.#folder, 'services') };
      const { result, notices } = await runtime.withServices(options, () => this.runPlain({ ...equipped, network }));
      return { ...result, notices: [...result.notices, ...notices] };
    } finally {
      if (network !== command.network) await network.close();
    }
  }
}
