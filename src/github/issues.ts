import type { RepoApi } from './app.ts';
import { type Marked, markerOf, withMarker } from './comments.ts';
import { isRefusal } from './errors.ts';

export interface SubIssue {
  id: number;
  number: number;
}

export async function ensureIssue(
  api: RepoApi,
  title: string,
  body: string,
  { key, mayExist }: Marked,
): Promise<SubIssue> {
  const recent = mayExist
    ? await api.call(({ rest }, where) =>
        rest.issues.listForRepo({ ...where, creator: api.login, state: 'all', per_page: 100 }),
      )
    : undefined;
  const issue =
    recent?.data.find((candidate) => candidate.user?.login === api.login && candidate.body?.includes(markerOf(key))) ??
    (await api.call(({ rest }, where) => rest.issues.create({ ...where, title, body: withMarker(body, key) }))).data;
  return { id: Number(issue.id), number: issue.number };
}

export async function ensureChildOf(api: RepoApi, parent: number, child: SubIssue): Promise<void> {
  try {
    await api.call(({ rest }, where) =>
      rest.issues.addSubIssue({ ...where, issue_number: parent, sub_issue_id: child.id }),
    );
  } catch (error) {
    // Ignore a refusal: the issue is already linked, the parent is full or a pull request, or the server has no
    // sub-issues. The issue's body names its parent anyway.
    if (!isRefusal(error, [404, 410, 422])) throw error;
  }
}

export async function closeIssue(api: RepoApi, issue_number: number, isCompleted: boolean): Promise<void> {
  const state_reason = isCompleted ? 'completed' : 'not_planned';
  await api.call(({ rest }, where) => rest.issues.update({ ...where, issue_number, state: 'closed', state_reason }));
}
