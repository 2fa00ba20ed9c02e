import type { Service, ToolName, Tools } from '../../recipe.ts';
import { toRange } from '../../versions.ts';
import { resolvePath } from '../paths.ts';
import type { Repository } from '../repository.ts';
import { service, serviceKindOf } from '../services.ts';
import { readVersionFile } from '../version-files.ts';

type Inputs = Record<string, string>;

/** The actions that install a toolchain, with the input that names its version. */
const SETUP_ACTIONS: { name: RegExp; tool: ToolName; input: string }[] = [
  { name: /\/setup-node$/, tool: 'node', input: 'node-version' },
  { name: /\/setup-bun$/, tool: 'bun', input: 'bun-version' },
  { name: /\/setup-(python|uv|pdm)$/, tool: 'python', input: 'python-version' },
  { name: /\/setup-go$/, tool: 'go', input: 'go-version' },
  { name: /rust-toolchain$|^actions-rs\/toolchain$/, tool: 'rust', input: 'toolchain' },
  { name: /\/setup-java$/, tool: 'java', input: 'java-version' },
  { name: /\/setup-maven$/, tool: 'maven', input: 'maven-version' },
  { name: /\/(setup-gradle|gradle-build-action)$/, tool: 'gradle', input: 'gradle-version' },
  { name: /\/setup-ruby$/, tool: 'ruby', input: 'ruby-version' },
  { name: /\/setup-php$/, tool: 'php', input: 'php-version' },
];

/** A manifest that is named as the version file is read by its ecosystem's rules. */
const MANIFEST = /(package\.json|pyproject\.toml|go\.(mod|work))$/;

export async function toolsOfAction(repository: Repository, uses: string, inputs: Inputs): Promise<Tools> {
  const [name = '', ref = ''] = uses.split('@');
  const action = SETUP_ACTIONS.find((known) => known.name.test(name));
  if (!action) return {};
  const { tool, input } = action;
  // Rust's actions take the toolchain as their ref too, as in `@1.80`.
  const written = inputs[input]?.trim().split('\n').at(-1) ?? (tool === 'rust' && /^1\.\d+/.test(ref) ? ref : '');
  const file = resolvePath('', inputs[`${input}-file`] ?? '');
  const filed =
    file && repository.has(file) && !MANIFEST.test(file) ? await readVersionFile(repository, file, tool) : undefined;
  return { [tool]: toRange(tool, written) ?? filed?.tools[tool] ?? '*' };
}

/** Actions that start a server name their inputs alike: `redis-version`, `postgresql db`, `username`. */
export function serviceOfAction(uses: string, inputs: Inputs): Service | undefined {
  const kind = serviceKindOf(uses.replace(/@.*/, '').replace(/^[^/]*\//, ''));
  if (!kind) return undefined;
  const input = (pattern: RegExp): string | undefined =>
    Object.entries(inputs).find(([name]) => pattern.test(name))?.[1];
  const version = /mariadb/.test(uses) ? undefined : input(/version$/);
  return service(kind, {
    version,
    port: input(/port$/),
    user: input(/user(name)?$/),
    password: input(/password$/),
    database: input(/(db|database)$/),
  });
}

/** The command that an action runs, for the few that only wrap one. */
export function scriptOfAction(uses: string, inputs: Inputs): string | undefined {
  if (uses.startsWith('actions-rs/cargo@')) return `cargo ${inputs.command ?? ''} ${inputs.args ?? ''}`;
  if (/^gradle\//.test(uses) && inputs.arguments) return `gradle ${inputs.arguments.replaceAll('\n', ' ')}`;
  return /\/retry(-action)?@/.test(uses) ? inputs.command : undefined;
}
