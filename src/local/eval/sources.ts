import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { userFolders } from '../../config/paths.ts';
import { ensureFolder } from '../../system/folders.ts';
import type { Progress } from '../../system/progress.ts';
import { userGitOutput, whyUnusable } from '../user-git.ts';
import { type EvalTask, refuseLines } from './tasks.ts';

/** A task whose commit is on this machine. */
export interface LocatedTask extends EvalTask {
  /** The git objects folder that has the commit. */
  objects: string;
  commit: string;
}

/** Returns a local folder, named from `file`'s folder or the working one, or else a fetched copy of `OWNER/NAME`. */
export async function folderOf(
  file: string,
  repo: string,
  webUrl: string,
  progress: Progress,
): Promise<string | undefined> {
  const local = [resolve(dirname(file), repo), resolve(repo)].find((path) => existsSync(path));
  if (local || !/^\w[\w-]*\/[\w][\w.-]*$/.test(repo)) return local;
  const clone = join(userFolders().cache, 'eval', new URL(webUrl).hostname, `${repo}.git`);
  const fetch = async (folder: string): Promise<void> => {
    await userGitOutput(folder, 'init', '-q', '--bare');
    const output = await userGitOutput(
      folder,
      'fetch',
      '-q',
      '--tags',
      `${webUrl}/${repo}.git`,
      '+refs/heads/*:refs/heads/*',
    );
    if (output === undefined) throw new Error('it cannot be fetched');
  };
  // If the fetch fails, an earlier copy is used.
  await progress(`Fetching ${repo}`, () => (existsSync(clone) ? fetch(clone) : ensureFolder(clone, fetch))).catch(
    () => {},
  );
  return existsSync(clone) ? clone : undefined;
}

type Source = { folder: string; objects: string } | { problem: string };

async function sourceOf(repo: string, folder: string | undefined): Promise<Source> {
  if (!folder) return { problem: `repo ${repo} is not a folder, and could not be fetched` };
  const objects = await userGitOutput(folder, 'rev-parse', '--path-format=absolute', '--git-path', 'objects');
  if (!objects) return { problem: `${folder} is not a git repository that you own` };
  const problem = await whyUnusable(folder);
  return problem ? { problem } : { folder, objects };
}

async function locate(task: EvalTask, source: Source): Promise<LocatedTask | { problem: string }> {
  if ('problem' in source) return source;
  const { folder, objects } = source;
  const commit = await userGitOutput(folder, 'rev-parse', '--verify', `${task.base_commit}^{commit}`);
  return commit ? { ...task, objects, commit } : { problem: `base_commit ${task.base_commit} is not in ${folder}` };
}

/** Finds every task's commit, fetching repositories into the user's cache, so that no task fails on this later. */
export async function locateTasks(
  file: string,
  tasks: EvalTask[],
  webUrl: string,
  progress: Progress,
): Promise<LocatedTask[]> {
  const sources = new Map<string, Source>();
  const located: LocatedTask[] = [];
  const problems: string[] = [];
  for (const task of tasks) {
    const source =
      sources.get(task.repo) ?? (await sourceOf(task.repo, await folderOf(file, task.repo, webUrl, progress)));
    sources.set(task.repo, source);
    const found = await locate(task, source);
    if ('problem' in found) problems.push(`line ${task.line}: ${found.problem}`);
    else located.push(found);
  }
  refuseLines(file, problems);
  return located;
}
