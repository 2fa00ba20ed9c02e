import { parse as parseEnv } from 'dotenv';
import { toolNamed } from '../../ecosystems/index.ts';
import type { Service, Tools } from '../recipe.ts';
import { toRange } from '../versions.ts';
import { folderOf, inside, nameOf, resolvePath } from './paths.ts';
import type { Repository } from './repository.ts';
import { containerVariables, serviceOfContainer, withLocalHosts } from './services.ts';
import { at, tableOf, textAt, textOf, textsOf } from './values.ts';

/** The tools, services and variables that a CI job, a devcontainer or a Compose file runs commands with. */
export interface Placement {
  source: string;
  tools: Tools;
  services: Service[];
  env: Record<string, string>;
}

const COMPOSE_FILES = ['compose.yaml', 'compose.yml', 'docker-compose.yml', 'docker-compose.yaml'];

/** The toolchain of an image such as `node:22-slim` or `devcontainers/python:1-3.12-bookworm`. */
export function toolsOfImage(image: string): Tools {
  const [name = '', tag = ''] = nameOf(image).split(':');
  const tool = toolNamed(name)?.name;
  // The images for devcontainers put their own version before the toolchain's.
  const versions = tag.split('-').filter((part) => /^\d[\d.]*$/.test(part));
  const version = tool && toRange(tool, versions.at(-1) ?? '');
  const isImageVersion = image.includes('devcontainers/') && /^\d$/.test(versions.at(-1) ?? '');
  return tool && version && !isImageVersion ? { [tool]: version } : {};
}

/** Compose fills in `${NAME}` from the `.env` beside its first file. */
async function readCompose(repository: Repository, paths: string[]): Promise<Record<string, unknown>> {
  const files = await Promise.all(paths.map((path) => repository.parse(path, 'YAML')));
  const env = parseEnv(await repository.text(inside(folderOf(paths[0] ?? ''), '.env')));
  const filled = (_: string, value: unknown): unknown =>
    typeof value === 'string'
      ? value.replace(/\$\{(\w+)[^}]*\}/g, (whole, name: string) => textAt(env, name) ?? whole)
      : value;
  return JSON.parse(JSON.stringify(Object.assign({}, ...files.map(({ services }) => tableOf(services)))), filled);
}

const servicesOf = (containers: Record<string, unknown>): Service[] =>
  Object.values(containers).flatMap((container) => serviceOfContainer(container) ?? []);

export async function readDevcontainer(repository: Repository): Promise<Placement | undefined> {
  const [source] = repository.existing('', ['.devcontainer/devcontainer.json', '.devcontainer.json']);
  if (!source) return undefined;
  const settings = await repository.parse(source, 'JSON');
  const composeFiles = textsOf(settings.dockerComposeFile).flatMap((path) => resolvePath(folderOf(source), path) ?? []);
  const containers = await readCompose(repository, composeFiles);
  const main = at(containers, textOf(settings.service) ?? '');

  const tools = toolsOfImage(textOf(settings.image) ?? textAt(main, 'image') ?? '');
  for (const [feature, options] of Object.entries(tableOf(settings.features))) {
    const tool = toolNamed(nameOf(feature).replace(/[:@].*/, ''))?.name;
    const range = tool && toRange(tool, textAt(options, 'version') ?? textOf(options) ?? '');
    if (tool && range) tools[tool] = range;
  }
  const env = { ...containerVariables(at(main, 'environment')), ...containerVariables(settings.containerEnv) };
  // The main container reaches the others on their own ports, whichever ports are published.
  const services = servicesOf(containers).map(({ port: _, ...rest }) => rest);
  return { source, tools, services, env: withLocalHosts(env, Object.keys(containers)) };
}

/** Reads the services of the Compose file in the top folder. */
export async function readComposeServices(repository: Repository): Promise<Placement | undefined> {
  const [source] = repository.existing('', COMPOSE_FILES);
  return source
    ? { source, tools: {}, services: servicesOf(await readCompose(repository, [source])), env: {} }
    : undefined;
}
