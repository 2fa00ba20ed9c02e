// What a rehearsal compares: each model, with each set of prompts, with or without a plan.
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import type { Env } from '../../config/env.ts';
import { readGitHubUrls } from '../../config/github.ts';
import { packagePath } from '../../config/paths.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { stageNamesOf } from '../../domain/pipelines/pipelines.ts';
import { type Settings, SPEC_NAME } from '../../domain/project/settings.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { SpecPack } from '../../spec/pack.ts';
import { digestOf } from '../../system/digest.ts';
import { writeWithFolders } from '../../system/folders.ts';
import type { Progress } from '../../system/progress.ts';
import { Results, statementDigest } from '../eval/results.ts';
import { type Pack, packDigest } from '../eval/runner.ts';
import { folderOf } from '../eval/sources.ts';
import type { EvalTask } from '../eval/tasks.ts';
import { userGitOutput } from '../user-git.ts';

export interface Variant {
  model: string;
  /** The spec pack's name and version, or null for the default prompts. */
  spec: string | null;
  plan: boolean;
  pack?: Pack;
}

export type Opened = Variant & { results: Results };

/** The repository's settings that a rehearsal keeps. The rest choose models or reach outside the sandbox. */
const KEPT = [
  ...['setup', 'check', 'lint', 'check_timeout', 'tools', 'services', 'env', 'reports'],
  ...['fix_rounds', 'unnoticed_timeout', 'parallel_tasks', 'max_turns', 'timeout'],
];

export const nameOf = ({ model, spec, plan }: Variant): string =>
  [model, spec && `spec ${spec}`, !plan && 'no plan'].filter(Boolean).join(', ');

/** No host is allowed, since any might serve a later version of the project. */
export function settingsFor({ plan }: Variant, { fields }: EvalTask, today: Settings): Partial<Settings> {
  const kept = Object.fromEntries(Object.entries(today).filter(([name]) => KEPT.includes(name)));
  const sequence = plan ? undefined : stageNamesOf('implement').filter((name) => name !== 'plan' && name !== 'review');
  return { ...kept, ...(fields.dated_recipe as Partial<Settings> | undefined), network: [], sequence };
}

/** Reads the prompts and personas of a folder, or of `OWNER/REPO@TAG`. */
export async function readPack(env: Env, given: string, progress: Progress): Promise<{ spec: string; pack: Pack }> {
  const [, repo, tag] = (!existsSync(given) && given.match(SPEC_NAME)) || [];
  const clone = repo && (await folderOf('.', repo, readGitHubUrls(env).webUrl, progress));
  const pack = new Map<string, Uint8Array>();
  for (const path of SpecPack.fromFolder(packagePath('spec')).replaceable.sort()) {
    const content = clone
      ? await userGitOutput(clone, 'show', `refs/tags/${tag}:${path}`)
      : await readFile(join(given, path)).catch(() => undefined);
    if (content !== undefined) pack.set(path, Buffer.from(content));
  }
  if (!pack.size)
    throw new StartupError(
      `--spec ${oneLine(given, 200)} has no prompt or persona, or cannot be read. Name a folder from "pullhand spec init", or OWNER/REPO@TAG.`,
    );
  return { spec: `${repo ? given : basename(resolve(given))} (${packDigest(pack).slice(0, 7)})`, pack };
}

const folderNameOf = (variant: Variant): string =>
  `${nameOf(variant)
    .replace(/[^\w.]+/g, '-')
    .slice(0, 100)}-${digestOf([nameOf(variant)]).slice(0, 6)}`;

/** Opens the results of the variants that are asked for, and after them those of earlier rehearsals in the folder. */
export async function openVariants(folder: string, asked: Variant[], tasks: EvalTask[]): Promise<Opened[]> {
  const root = join(folder, 'results');
  for (const { pack: _, ...variant } of asked)
    await writeWithFolders(join(root, folderNameOf(variant), 'variant.json'), JSON.stringify(variant));
  const others = (existsSync(root) ? await readdir(root) : []).filter(
    (name) => !asked.map(folderNameOf).includes(name) && existsSync(join(root, name, 'variant.json')),
  );
  const earlier = others.map(
    async (name) => JSON.parse(await readFile(join(root, name, 'variant.json'), 'utf8')) as Variant,
  );
  const opened: Opened[] = [];
  for (const variant of [...asked, ...(await Promise.all(earlier))]) {
    const results = new Results(join(root, folderNameOf(variant)));
    // A run that never reached the model cost nothing, and one with another statement was another task.
    await results.open(tasks, ({ turns, statement }, task) => turns > 0 && statement === statementDigest(task));
    if (asked.includes(variant) || results.outcomes.size) opened.push({ ...variant, results });
  }
  return opened;
}
