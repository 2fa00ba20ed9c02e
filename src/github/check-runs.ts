import {
  type Annotation,
  bareCheckRun,
  CHECK_RUN_NAME,
  type CheckRunContent,
  showsVerdict,
} from '../domain/comments/check-run.ts';
import type { RepoApi } from './app.ts';
import type { Marked } from './comments.ts';
import { isRefusal } from './errors.ts';

export interface CheckRunPlace {
  pull: number;
  sha: string;
}

export interface OwnCheckRun {
  id: number;
  /** The pull request that it was made for. GitHub itself names none for a fork's commit. */
  pull: number;
  key: string | undefined;
  conclusion: string | null;
  hasVerdict: boolean;
}

const shortKey = (key: string): string => key.slice(0, 32);

/** Returns the App's own check runs on a commit, newest first. */
export async function ownCheckRuns(api: RepoApi, ref: string): Promise<OwnCheckRun[]> {
  const runs = await api.call(({ paginate, rest }, where) =>
    paginate(rest.checks.listForRef, { ...where, ref, check_name: CHECK_RUN_NAME, filter: 'all', per_page: 100 }),
  );
  const own = runs.filter(({ app }) => `${app?.slug}[bot]` === api.login);
  return own
    .map(({ id, external_id, conclusion, output }) => {
      const [pull, key] = (external_id ?? '').split('/');
      return {
        id: Number(id),
        pull: Number(pull),
        key,
        conclusion,
        hasVerdict: showsVerdict(conclusion, output.title),
      };
    })
    .sort((one, other) => other.id - one.id);
}

const annotationFields = ({ path, startLine, endLine, level, title, message }: Annotation) =>
  ({ path, start_line: startLine, end_line: endLine, annotation_level: level, title, message }) as const;

function fieldsOf({ conclusion, title, summary, annotations = [], url }: CheckRunContent) {
  return {
    status: conclusion ? 'completed' : 'in_progress',
    conclusion,
    details_url: url,
    output: { title, summary, annotations: annotations.map(annotationFields) },
  } as const;
}

/** A required check must conclude even if GitHub refuses its text or an annotation. */
async function send<Result>(
  content: CheckRunContent,
  request: (fields: ReturnType<typeof fieldsOf>) => Promise<Result>,
): Promise<Result> {
  try {
    return await request(fieldsOf(content));
  } catch (error) {
    if (!content.conclusion || !isRefusal(error, [422])) throw error;
    return request(fieldsOf(bareCheckRun(content)));
  }
}

export async function ensureCheckRun(
  api: RepoApi,
  { pull, sha }: CheckRunPlace,
  content: CheckRunContent,
  { key, mayExist }: Marked,
): Promise<{ id: number }> {
  const existing = mayExist && (await ownCheckRuns(api, sha)).find((run) => run.key === shortKey(key));
  if (existing) return { id: existing.id };
  const identity = { name: CHECK_RUN_NAME, head_sha: sha, external_id: `${pull}/${shortKey(key)}` };
  const { data } = await send(content, (fields) =>
    api.call(({ rest }, where) => rest.checks.create({ ...where, ...identity, ...fields })),
  );
  return { id: Number(data.id) };
}

/** GitHub adds the annotations to those that the check run already has. */
export async function updateCheckRun(api: RepoApi, check_run_id: number, content: CheckRunContent): Promise<void> {
  await send(content, (fields) =>
    api.call(({ rest }, where) => rest.checks.update({ ...where, check_run_id, ...fields })),
  );
}
