import type { Remark, RunContext } from '../../src/domain/artifacts.ts';
import { MAX_COMMENT_LENGTH, remarkText } from '../../src/domain/comment-grammar.ts';
import { editLane, type HappeningOf } from '../../src/domain/happening.ts';
import type { Moment, Run } from '../../src/domain/run.ts';
import { clipMiddle, oneLine } from '../../src/domain/text/clip.ts';
import { visibleText, withoutInvisibles } from '../../src/domain/text/visible.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { hasPermission } from '../../src/github/repository.ts';
import { listPosts, type Post } from '../../src/github/threads.ts';
import { editsAfter } from '../../src/store/inbox.ts';
import type { Dependencies } from '../dependencies.ts';

/** About 60,000 tokens. Past it the oldest comments are dropped. */
const MAX_DISCUSSION_CHARACTERS = 240_000;
const MAX_REMARK_CHARACTERS = 65_536;

/** What a stranger's post said when a writer last spoke, or nothing if that is not known or it came later. */
function asItStood(post: Post, { at, commentId }: Moment, laterEdits: HappeningOf<'edit'>[]): string | undefined {
  const isLater =
    post.kind === 'comment' && commentId !== undefined
      ? post.id > commentId
      : Date.parse(post.createdAt) > Date.parse(at);
  if (isLater) return undefined;
  const firstEdit = laterEdits.find((edit) => edit.commentId === post.id);
  return firstEdit?.from ?? (Date.parse(post.updatedAt) > Date.parse(at) ? undefined : post.body);
}

function placeOf({ code }: Post): string | undefined {
  return (
    code &&
    `Review thread ${code.threadId}, on ${oneLine(withoutInvisibles(code.path), 300)}${code.line ? `:${code.line}` : ''}`
  );
}

export async function readDiscussion(
  { db, github }: Dependencies,
  api: RepoApi,
  { repo, request: { thread, asOf } }: Run,
): Promise<Pick<RunContext, 'title' | 'opening' | 'remarks' | 'droppedRemarks'>> {
  const ownLogins = [github.main, ...Object.values(github.personas)].map(({ login }) => login);
  const posts = (await listPosts(api, thread)).filter(({ author, body }) => body && !ownLogins.includes(author));
  const laterEdits = await editsAfter(db, editLane(repo.id, thread.number), asOf.inboxId);
  const trust = new Map<string, boolean>();
  async function isTrusted(author: string): Promise<boolean> {
    if (!trust.has(author)) trust.set(author, !author.endsWith('[bot]') && (await hasPermission(api, author, 'write')));
    return trust.get(author) ?? false;
  }

  const body = clipMiddle(visibleText(thread.body.slice(0, MAX_COMMENT_LENGTH)), MAX_REMARK_CHARACTERS);
  const opening = { author: thread.author, isTrusted: await isTrusted(thread.author), text: body };
  const remarks: Remark[] = [];
  let room = MAX_DISCUSSION_CHARACTERS - body.length;
  let droppedRemarks = 0;
  for (const [index, post] of [...posts.entries()].reverse()) {
    const trusted = !post.isBot && (await isTrusted(post.author));
    const text = clipMiddle(
      remarkText((trusted ? post.body : asItStood(post, asOf, laterEdits)) ?? ''),
      MAX_REMARK_CHARACTERS,
    );
    room -= text.length;
    if (room < 0) {
      droppedRemarks = index + 1;
      break;
    }
    if (text) remarks.unshift({ author: post.author, isTrusted: trusted, text, place: placeOf(post) });
  }
  return { title: oneLine(withoutInvisibles(thread.title), 1000), opening, remarks, droppedRemarks };
}
