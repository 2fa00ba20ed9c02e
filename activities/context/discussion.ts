import { cancellationSignal } from '@temporalio/activity';
import { CONTEXT_TOKENS, estimateTokens } from '../../src/domain/agent/tokens.ts';
import { heading } from '../../src/domain/comments/parts.ts';
import type { RunContext, ThreadComment } from '../../src/domain/run/artifacts.ts';
import { type Cutoff, NO_THREAD, type Run, type Thread } from '../../src/domain/run/run.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import { visibleText, withoutInvisibles } from '../../src/domain/text/visible.ts';
import { backgroundText, MAX_COMMENT_LENGTH } from '../../src/domain/thread/comment-grammar.ts';
import { linesMeantBy, placeOfComment } from '../../src/domain/thread/review-comments.ts';
import { editLane, type TriggerOf } from '../../src/domain/thread/triggers.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { canWrite } from '../../src/github/repository.ts';
import { resolvedThreads } from '../../src/github/reviews.ts';
import { anchorOf, findThread, listPosts, type Post } from '../../src/github/threads.ts';
import { editsAfter } from '../../src/store/inbox.ts';
import type { Dependencies } from '../dependencies.ts';

/** Each look-up counts against the installation's rate limit, so a crowded thread gets only so many. */
const LOOKUPS = { people: 100, atOnce: 10, withinMs: 15_000 };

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
  readonly #ownLogins: string[];
  readonly #trust = new Map<string, boolean>();

  constructor(deps: Dependencies, api: RepoApi, run: Run) {
    this.#deps = deps;
    this.#api = api;
    this.#run = run;
    this.#ownLogins = [deps.github.main, ...Object.values(deps.github.personas)].map(({ login }) => login);
  }

  async #isTrusted(author: string): Promise<boolean> {
    if (!this.#trust.has(author))
      this.#trust.set(author, !author.endsWith('[bot]') && (await canWrite(this.#api, author)));
    return this.#trust.get(author) ?? false;
  }

  /**
   * Returns the writers among the authors of `posts`. It asks about likely writers first, and then about the newest
   * authors. Those that it has no time for are left out, and so count as untrusted.
   */
  async #writersAmong(posts: Post[]): Promise<Set<string>> {
    const { requester } = this.#run.origin;
    const newestFirst = posts.filter(({ isBot }) => !isBot).reverse();
    const likely = newestFirst.filter(({ author, isAssociated }) => isAssociated || author === requester);
    const authors = [...new Set([...likely, ...newestFirst].map(({ author }) => author))].slice(0, LOOKUPS.people);
    const until = Date.now() + LOOKUPS.withinMs;
    for (let at = 0; at < authors.length && Date.now() < until; at += LOOKUPS.atOnce) {
      cancellationSignal().throwIfAborted();
      await Promise.all(authors.slice(at, at + LOOKUPS.atOnce).map((author) => this.#isTrusted(author)));
    }
    return new Set(authors.filter((author) => this.#trust.get(author)));
  }

  async opening({ title, body, author }: Thread = this.#run.origin.thread): Promise<ThreadComment> {
    const text = `Title: ${oneLine(withoutInvisibles(title), 1000)}\n\n${visibleText(body.slice(0, MAX_COMMENT_LENGTH))}`;
    return { author, isTrusted: await this.#isTrusted(author), text };
  }

  /** Reads an issue that the thread links to, with its comments if it is the issue that the pull request is for. */
  async linked(number: number, isSubject: boolean, asItWas?: Thread): Promise<RunContext['linked']> {
    const thread = await findThread(this.#api, number);
    if (!thread) throw new Error('there is no such issue');
    const current = await this.opening(thread);
    const hasChanged = !current.isTrusted && Date.parse(thread.updatedAt) > Date.parse(this.#run.origin.asOf.at);
    if (hasChanged && !asItWas) throw new Error('it has changed since the request');
    const opening = { ...(hasChanged ? await this.opening(asItWas) : current), number };
    const { remarks = [] } = isSubject ? await this.remarks(thread) : {};
    return [opening, ...remarks.map((remark) => ({ ...remark, number, isComment: true as const }))];
  }

  /** On a pull request, Pullhand's own replies and reviews are part of the discussion. Its status and notes are not. */
  #isShown({ author, body }: Post, { isPull }: Thread): boolean {
    return Boolean(body) && (!this.#ownLogins.includes(author) || (isPull && !body.startsWith(heading())));
  }

  /** The comments are of use even if GitHub does not say which of their threads are resolved. */
  #resolvedThreads({ number }: Thread): Promise<number[]> {
    return resolvedThreads(this.#api, number).catch((error: unknown) => {
      this.#deps.log.warn({ err: error, runId: this.#run.id }, 'Could not read which review threads are resolved');
      return [];
    });
  }

  /** Returns a thread's comments, oldest first. Older ones beyond the context limit are only counted. */
  async remarks(thread = this.#run.origin.thread): Promise<Pick<RunContext, 'remarks' | 'droppedRemarks'>> {
    const { asOf } = this.#run.origin;
    if (thread.number === NO_THREAD) return { remarks: [], droppedRemarks: 0 };
    const posts = (await listPosts(this.#api, thread)).filter((post) => this.#isShown(post, thread));
    const laterEdits = await editsAfter(this.#deps.db, editLane(this.#run.repo.id, thread.number), asOf);
    const writers = await this.#writersAmong(posts);
    const resolved = posts.some(({ code }) => code) ? await this.#resolvedThreads(thread) : [];

    const remarks: ThreadComment[] = [];
    let tokens = 0;
    while (tokens < CONTEXT_TOKENS) {
      const post = posts.pop();
      if (!post) break;
      const { author, body, code: comment } = post;
      const isTrusted = writers.has(author);
      const isOwn = this.#ownLogins.includes(author) || undefined;
      const isCurrent = isTrusted || isOwn;
      const text = backgroundText((isCurrent ? body : textAtCutoff(post, asOf, laterEdits)) ?? '');
      if (!text) continue;
      const code = comment && comment.id === comment.threadId ? linesMeantBy(comment) : undefined;
      const inReview = comment && {
        place: placeOfComment(comment, resolved.includes(comment.threadId)),
        thread: comment.threadId,
        code,
      };
      tokens += estimateTokens(text + (code ?? ''));
      remarks.unshift({ author, isTrusted, isOwn, text, anchor: anchorOf(post), ...inReview });
    }
    return { remarks, droppedRemarks: posts.length };
  }
}
