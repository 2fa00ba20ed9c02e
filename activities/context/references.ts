import type { Attachment, RunContext, ThreadComment } from '../../src/domain/run/artifacts.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { clipMiddle } from '../../src/domain/text/clip.ts';
import { visibleText, withoutInvisibles } from '../../src/domain/text/visible.ts';
import { issueNumbersIn, issuesClosedIn } from '../../src/domain/thread/references.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { fetchUpload, uploadsIn } from '../../src/github/attachments.ts';
import { saveImage } from '../../src/store/attachments.ts';
import { runsThatOpened } from '../../src/store/runs.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Discussion } from './discussion.ts';
import type { OptionalSources } from './sources.ts';

const MAX_LINKED = 10;
/** How a pull request's body names an issue that it is for. */
const SUBJECT = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?|part of|refs?):? {1,3}\S{1,300}/gi;
const MAX_SUBJECTS = 3;
const MAX_ATTACHMENTS = 8;
const MAX_TEXT_CHARACTERS = 40_000;

/** Returns the issues that a pull request's body says it closes. */
export const issuesClosedBy = ({ origin, repo }: Run, webUrl: string): number[] =>
  issuesClosedIn(origin.thread.body, repo.fullName, webUrl).slice(0, MAX_LINKED);

interface Reader {
  api: RepoApi;
  run: Run;
  discussion: Discussion;
  sources: OptionalSources;
}

/** Reads the issues and files that the comments link to. If there are too many, earlier comments take priority. */
export async function readReferences(
  { db, webUrl }: Dependencies,
  { api, run, discussion, sources }: Reader,
  remarks: ThreadComment[],
): Promise<Pick<RunContext, 'linked' | 'attachments'>> {
  const numbersIn = (text: string): number[] => issueNumbersIn(text, run.repo.fullName, webUrl);
  const { isPull, body } = run.origin.thread;
  const [origin] = isPull ? await runsThatOpened(db, run.repo.id, [run.issue], []) : [];
  const closed = isPull ? (visibleText(body).match(SUBJECT) ?? []).flatMap(numbersIn) : [];
  const subjects = [...(origin?.issue ? [origin.issue] : []), ...closed].slice(0, MAX_SUBJECTS);
  const numbers = new Set([...subjects, ...remarks.flatMap(({ text }) => numbersIn(text))]);
  numbers.delete(run.issue);
  const readLinked = (number: number): Promise<RunContext['linked']> =>
    discussion.linked(number, subjects.includes(number), number === origin?.issue ? origin.origin.thread : undefined);
  const uploads = [
    ...new Map(remarks.flatMap(({ text, author }) => uploadsIn(text, webUrl).map((url) => [url, author] as const))),
  ];
  if (numbers.size > MAX_LINKED)
    sources.failed.push(`${numbers.size - MAX_LINKED} linked issues (the limit is ${MAX_LINKED})`);
  if (uploads.length > MAX_ATTACHMENTS)
    sources.failed.push(`${uploads.length - MAX_ATTACHMENTS} attachments (the limit is ${MAX_ATTACHMENTS})`);

  async function readUpload(url: string, author: string): Promise<Attachment> {
    const upload = await fetchUpload(api, run.origin.thread, url, webUrl);
    if ('text' in upload) return { url, author, text: clipMiddle(withoutInvisibles(upload.text), MAX_TEXT_CHARACTERS) };
    return { url, author, image: await saveImage(db, run.id, upload) };
  }
  const [linked, attachments] = await Promise.all([
    Promise.all(
      [...numbers].slice(0, MAX_LINKED).map((number) => sources.read(`#${number}`, () => readLinked(number))),
    ),
    Promise.all(
      uploads.slice(0, MAX_ATTACHMENTS).map(([url, author]) => sources.read(url, () => readUpload(url, author))),
    ),
  ]);
  return { linked: linked.flatMap((found) => found ?? []), attachments: attachments.flatMap((found) => found ?? []) };
}
