import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { userFolders } from '../../config/paths.ts';
import { ensureFolder } from '../../workspace/folders.ts';
import { gitSays } from '../git-says.ts';
import type { Progress } from '../progress.ts';
import { type EvalTask, refuseLines } from './tasks.ts';

/** A task whose commit is on this machine. */
export interface LocatedTask extends EvalTask {
  /** The objects folder that has it. */
  objects: string;
  commit: string;
}

async function folderOf(file: string, repo: string, webUrl: string, progress: Progress): Promise<string | undefined> {
  const local = [resolve(dirname(file), repo), resolve(repo)].find((path) => existsSync(path));
  if (local || !/^\w[\w-]*\/[\w][\w.-]*$/.test(repo)) return local;
  const clone = join(userFolders().cache, 'eval', new URL(webUrl).hostname, `${repo}.git`);
  const fetch = async (folder: string): Promise<void> => {
    await gitSays(folder, 'init', '-q', '--bare');
    if (
      (await gitSays(folder, 'fetch', '-q', '--tags', `${webUrl}/${repo}.git`, '+refs/heads/*:refs/heads/*')) ===
      undefined
    )
      throw new Error('it cannot be fetched');
  };
  // An earlier copy serves if the network does not.
  await progress(`Fetching ${repo}`, () => (existsSync(clone) ? fetch(clone) : ensureFolder(clone, fetch))).catch(
    () => {},
  );
  return existsSync(clone) ? clone : undefined;
}

/** Finds every task's commit, fetching repositories into the user's cache, so that no task fails on this later. */
export async function locateTasks(
  file: string,
  tasks: EvalTask[],
  webUrl: string,
  progress: Progress,
): Promise<LocatedTask[]> {
  const folders = new Map<string, string | undefined>();
  const located: LocatedTask[] = [];
  const problems: string[] = [];
  for (const task of tasks) {
    if (!folders.has(task.repo)) folders.set(task.repo, await folderOf(file, task.repo, webUrl, progress));
    const folder = folders.get(task.repo);
    const found =
      folder &&
      (await gitSays(
        folder,
        'rev-parse',
        '--path-format=absolute',
        '--git-path',
        'objects',
        '--verify',
        `${task.base_commit}^{commit}`,
      ));
    const [objects, commit] = found ? found.split('\n') : [];
    if (folder && (await gitSays(folder, 'config', '--get-regexp', '^remote\\..*\\.promisor$', 'true')))
      problems.push(`line ${task.line}: ${folder} is a partial clone. Clone it again without --filter`);
    else if (objects && commit) located.push({ ...task, objects, commit });
    else
      problems.push(
        `line ${task.line}: ${folder ? `base_commit ${task.base_commit} is not in ${folder}` : `repo ${task.repo} is no folder, and could not be fetched`}`,
      );
  }
  refuseLines(file, problems);
  return located;
}
