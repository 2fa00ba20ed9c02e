import { CONTEXT_TOKENS, estimateTokens } from '../../src/domain/agent/tokens.ts';
import type { RunContext, ThreadComment } from '../../src/domain/run/artifacts.ts';
import { type Cutoff, NO_THREAD, type Run, type Thread } from '../../src/domain/run/run.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import { visibleText, withoutInvisibles } from '../../src/domain/text/visible.ts';
import { backgroundText, MAX_COMMENT_LENGTH } from '../../src/domain/thread/comment-grammar.ts';
import { editLane, placeOfComment, type TriggerOf } from '../../src/domain/thread/triggers.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { hasPermission } from '../../src/github/repository.ts';
import { findThread, listPosts, type Post } from '../../src/github/threads.ts';
import { editsAfter } from '../../src/store/inbox.ts';
import type { Dependencies } from '../dependencies.ts';

/**
 * Returns an untrusted post's text as of the writer's request, or undefined if that is unknown or the post is newer.
 */
function textAtCutoff(post: Post, { at, commentId }: Cutoff, laterEdits: TriggerOf<'edit'>[]): string | undefined {
  const isLater =
    post.kind === 'comment' && commentId !== undefined
      ? post.id > commentId
      : Date.parse(post.createdAt) > Date.parse(at);
  if (isLater) return undefined;
  const firstEdit = laterEdits.find((edit) => edit.commentId === post.id && (edit.post ?? post.kind) === post.kind);
  return firstEdit?.from ?? (Date.parse(post.updatedAt) > Date.parse(at) ? undefined : post.body);
}

/** Reads what people have written about a run's work, and marks which of them are writers. */
export class Discussion {
  readonly #deps: Dependencies;
  readonly #api: RepoApi;
  readonly #run: Run;
  readonly #trust = new Map<string, boolean>();

  constructor(deps: Dependencies, api: RepoApi, run: Run) {
    this.#deps = deps;
    this.#api = api;
    this.#run = run;
  }

  async #isTrusted(author: string): Promise<boolean> {
    if (!this.#trust.has(author))
      this.#trust.set(author, !author.endsWith('[bot]') && (await hasPermission(this.#api, author, 'write')));
    return this.#trust.get(author) ?? false;
  }

  async opening({ title, body, author }: Thread = this.#run.request.thread): Promise<ThreadComment> {
    const text = `Title: ${oneLine(withoutInvisibles(title), 1000)}\n\n${visibleText(body.slice(0, MAX_COMMENT_LENGTH))}`;
    return { author, isTrusted: await this.#isTrusted(author), text };
  }

  async linked(number: number): Promise<RunContext['linked']> {
    const thread = await findThread(this.#api, number);
    if (!thread) throw new Error('there is no such issue');
    const comment = await this.opening(thread);
    if (!comment.isTrusted && Date.parse(thread.updatedAt) > Date.parse(this.#run.request.asOf.at))
      throw new Error('it has changed since the request');
    return [{ ...comment, number }];
  }

  /** Returns the thread's comments, oldest first. Older ones that no context could hold are only counted. */
  async remarks(): Promise<Pick<RunContext, 'remarks' | 'droppedRemarks'>> {
    const { db, github } = this.#deps;
    const { thread, asOf } = this.#run.request;
    if (thread.number === NO_THREAD) return { remarks: [], droppedRemarks: 0 };
    const ownLogins = [github.main, ...Object.values(github.personas)].map(({ login }) => login);
    const posts = (await listPosts(this.#api, thread)).filter(
      ({ author, body }) => body && !ownLogins.includes(author),
    );
    const laterEdits = await editsAfter(db, editLane(this.#run.repo.id, thread.number), asOf);

    const remarks: ThreadComment[] = [];
    let tokens = 0;
    while (tokens < CONTEXT_TOKENS) {
      const post = posts.pop();
      if (!post) break;
      const isTrusted = !post.isBot && (await this.#isTrusted(post.author));
      const text = backgroundText((isTrusted ? post.body : textAtCutoff(post, asOf, laterEdits)) ?? '');
      tokens += estimateTokens(text);
      if (text)
        remarks.unshift({ author: post.author, isTrusted, text, place: post.code && placeOfComment(post.code) });
    }
    return { remarks, droppedRemarks: posts.length };
  }
}
