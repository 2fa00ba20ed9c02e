import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { EnvironmentProblem } from '../domain/execution/environments.ts';
import type { Mounts } from '../domain/execution/sandbox.ts';
import { BrowserInstance } from './browser.ts';
import { NO_CHROMIUM } from './chromium.ts';
import { startCommandService } from './command-service.ts';
import { startImageService } from './image-service.ts';
import type { Instance, InstanceOptions } from './instance.ts';

const NO_BACKEND = 'has no backend on this worker.';

async function startContainer(options: InstanceOptions): Promise<Instance> {
  const { image, command, port = 0 } = options.settings;
  const engine = image && (await options.findEngine());
  if (engine) return startImageService(options, engine, image, port);
  if (command) return startCommandService(options, command, port);
  throw new EnvironmentProblem(`${NO_BACKEND} Its image needs Docker or Podman. Start one, or give it a \`command\`.`);
}

/** Starts an environment in a sandbox that holds nothing of the task's. */
export async function startInstance(kind: string, place: Omit<InstanceOptions, 'run'>): Promise<Instance> {
  const { folder, network, sandbox } = place;
  const within = (name: string): string => join(folder, name);
  const empty = within('empty');
  const mounts: Mounts = {
    files: within('files'),
    home: within('home'),
    tmp: within('tmp'),
    objects: empty,
    outputs: empty,
  };
  for (const path of Object.values(mounts)) await mkdir(path, { recursive: true, mode: 0o700 });
  const options: InstanceOptions = { ...place, run: (command) => sandbox.run(mounts, { ...command, network }) };

  if (kind === 'container') return startContainer(options);
  if (kind !== 'browser') throw new EnvironmentProblem(`${NO_BACKEND} Upgrade it to a release that knows this kind.`);
  if (!options.chromium) throw new EnvironmentProblem(`${NO_BACKEND} ${NO_CHROMIUM}`);
  return BrowserInstance.start(options, options.chromium);
}
