import type { ActionUse } from '../../../ecosystems/ecosystem.ts';
import { ECOSYSTEMS, TOOLS } from '../../../ecosystems/index.ts';
import type { Service, Tools } from '../../recipe.ts';
import { toRange } from '../../versions.ts';
import type { Operation } from '../operation.ts';
import { resolvePath } from '../paths.ts';
import { isDependencyFile } from '../recipe-files.ts';
import type { Repository } from '../repository.ts';
import { service, serviceKindOf } from '../services.ts';
import { readVersionFile } from '../version-files.ts';

/** Returns the tool that an action installs, with its version. One that names no version keeps the `earlier` one. */
export async function toolsOfAction(
  repository: Repository,
  { uses, inputs }: ActionUse,
  earlier: Tools,
): Promise<Tools> {
  const [action = '', ref = ''] = uses.split('@');
  const tool = TOOLS.find(({ setupAction }) => setupAction?.name.test(action));
  if (!tool?.setupAction) return {};
  const { input = `${tool.name}-version`, versionRef } = tool.setupAction;
  const written = inputs[input]?.trim().split('\n').at(-1) ?? (versionRef?.test(ref) ? ref : '');
  const file = resolvePath('', inputs[`${input}-file`] ?? '');
  // The input may name a manifest, whose version the ecosystem's rules read.
  const isVersionFile = file && repository.has(file) && !isDependencyFile(file);
  const fromFile = isVersionFile ? await readVersionFile(repository, file, tool) : undefined;
  return { [tool.name]: toRange(tool.name, written) ?? fromFile?.tools[tool.name] ?? earlier[tool.name] ?? '*' };
}

/** Actions that start a server name their inputs alike: `redis-version`, `postgresql db`, `username`. */
export function serviceOfAction({ uses, inputs }: ActionUse): Service | undefined {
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

const LINTING = /lint|spell|typos|prettier|shellcheck|fmt\b|\bformat|\bstyle|type.?check/i;
/** Steps with these words prepare for a linter, or judge something other than the files. */
const NOT_LINTING =
  /^actions\/|setup|set up|install|cache|matcher|annotat|filter|toolchain|comment|commit|title|\bpr\b|pull.request/i;

/** Returns an action as a linter that cannot run here, if its name or its step's name says that it is one. */
export function lintersOfAction(uses: string, stepName = ''): Operation[] {
  const text = uses.replace(/@.*/, '');
  const names = [text, stepName];
  if (!names.some((name) => LINTING.test(name)) || names.some((name) => NOT_LINTING.test(name))) return [];
  return [{ purpose: 'lint', text, folder: '', variables: [], ecosystems: [], whyLeftOut: "it needs GitHub's runner" }];
}

/** The command that an action runs, for the few that only wrap one. */
export async function scriptOfAction(repository: Repository, action: ActionUse): Promise<string | undefined> {
  if (/\/retry(-action)?@/.test(action.uses)) return action.inputs.command;
  const commands = await Promise.all(ECOSYSTEMS.map(({ commandOfAction }) => commandOfAction?.(action, repository)));
  return commands.find(Boolean);
}
