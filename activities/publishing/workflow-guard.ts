import { PullhandError } from '../../src/domain/common/errors.ts';
import type { Work } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { isRefusal } from '../../src/github/errors.ts';
import { headOf } from '../../src/github/refs.ts';
import { getRepository } from '../../src/github/repository.ts';
import { isWorkflowFile } from '../../src/github/workflow-files.ts';
import type { OpenRun } from '../dependencies.ts';

/**
 * GitHub may forbid a branch whose workflow files differ from the default branch's, even if the run changed none.
 * Returns the base's head if it has newer workflow files to move onto. Otherwise throws, with the cause if it is known.
 */
export async function headWithNewerWorkflows(open: OpenRun, work: Work, error: unknown): Promise<string> {
  const { api, target, disk } = open;
  if (!isRefusal(error, [403])) throw error;
  const otherWorkflowOn = async (head: string | undefined): Promise<string | undefined> => {
    if (!head) return undefined;
    await disk.store.ensure(work);
    await disk.store.ensureCommit(head);
    return (await disk.store.changes(head, work.tree)).find(({ path }) => isWorkflowFile(path))?.path;
  };

  const head = await headOf(api, target.base);
  if (head && head !== work.commit && (await otherWorkflowOn(head))) return head;
  const { defaultBranch } = await getRepository(api);
  const path = await otherWorkflowOn(await headOf(api, defaultBranch));
  if (!path) throw error;
  throw new PullhandError(
    'GitHubForbidden',
    `A branch whose ${codeSpan(path)} differs from the one on ${codeSpan(defaultBranch)} needs the \`workflows\` permission, which the App does not ask for.`,
    { output: error.output },
  );
}
