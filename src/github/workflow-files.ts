import type { RepoApi } from './app.ts';
import { listFolder } from './contents.ts';
import { isRefusal } from './errors.ts';

const WORKFLOWS = '.github/workflows';

export const isWorkflowFile = (path: string): boolean => path.startsWith(`${WORKFLOWS}/`);

export async function findWorkflowChangedBy(api: RepoApi, pull_number: number): Promise<string | undefined> {
  const files = await api.call(({ paginate, rest }, where) =>
    paginate(rest.pulls.listFiles, { ...where, pull_number, per_page: 100 }),
  );
  return files.find(({ filename }) => isWorkflowFile(filename))?.filename;
}

/** Whether the commit has a workflow file that the default branch lacks, or has with other content. */
export async function hasOtherWorkflows(api: RepoApi, commit: string): Promise<boolean> {
  const [own, usual] = await Promise.all([listFolder(api, WORKFLOWS, commit), listFolder(api, WORKFLOWS)]);
  return own.some(({ path, sha }) => !usual.some((other) => other.path === path && other.sha === sha));
}

/**
 * Tests whether GitHub allows a ref at this commit without the `workflows` permission, which is undocumented. The ref
 * is not a branch, starts no workflow, and is deleted at once.
 */
export async function allowsRefAt(api: RepoApi, sha: string, name: string): Promise<boolean> {
  const ref = `pullhand/${name}`;
  try {
    await api.call(({ rest }, where) => rest.git.createRef({ ...where, ref: `refs/${ref}`, sha }));
  } catch (error) {
    if (isRefusal(error, [403])) return false;
    // An earlier activity attempt may have made the ref.
    if (!isRefusal(error, [409, 422])) throw error;
  }
  try {
    await api.call(({ rest }, where) => rest.git.deleteRef({ ...where, ref }));
  } catch (error) {
    if (!isRefusal(error, [404, 409, 422])) throw error;
  }
  return true;
}
