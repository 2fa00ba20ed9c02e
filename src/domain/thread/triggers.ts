import type { RepoRef, ReportedFailure, Thread } from '../run/run.ts';
import type { ReviewComment } from './review-comments.ts';

interface OnThread {
  repo: RepoRef;
  thread: Thread;
  author: string;
  /** The author is a bot, which is ignored unless the repository lists it in `bots`. */
  isBot?: true;
  at: string;
}

export interface Pushed {
  sha: string;
  pusher: string;
}

export type PostKind = 'comment' | 'review' | 'review_comment';

export interface Review {
  state: string;
  body: string;
  comments: ReviewComment[];
}

/** Without `commentId`, this is the body of an issue or a pull request. `isEdited` means an edit added the mention. */
type CommentTrigger = OnThread & { kind: 'comment'; body: string; commentId?: number; isEdited?: true };

/** GitHub sends a review's body and each of its comments as separate webhooks. `piece` is the first to arrive. */
type ReviewTrigger = OnThread & { kind: 'review'; reviewId: number; piece: Review };

/** A webhook, reduced to what Pullhand acts on. The inbox stores it in the column `happening`. */
export type Trigger =
  | CommentTrigger
  | (OnThread & { kind: 'label' })
  | ReviewTrigger
  /**
   * Ids are unique only within a kind of post. Edits that release 0.1.0 stored have no `post`. If the post's own author
   * may have added a mention, `edited` holds the current post and the key of its first delivery.
   */
  | {
      kind: 'edit';
      repo: RepoRef;
      post?: PostKind | 'body';
      commentId: number;
      from: string;
      edited?: { key: string; body: string; trigger: CommentTrigger | ReviewTrigger };
    }
  /** A bot's comment that ends in a marker, and so is most likely Pullhand's own. */
  | { kind: 'echo'; repo: RepoRef; marker: string; author: string; comment: { id: number; isInReview: boolean } }
  | { kind: 'closed'; repo: RepoRef; number: number; at: string | null; isMerged?: boolean }
  | { kind: 'reopened'; repo: RepoRef; number: number }
  /** A request from the API, for one run. Without a command, `text` is what a writer would have said on the thread. */
  | {
      kind: 'order';
      repo: RepoRef;
      runId: string;
      command?: 'start' | 'approve' | 'cancel';
      text: string;
      question?: number;
      steers?: boolean;
      /** The login of the person who was signed in. It is absent when the API's token was used. */
      author?: string;
      at: string;
    }
  /**
   * `isSecondLook` marks the copy of a push that is dispatched again a minute later. With `toSettings`, the push may
   * have changed the repository's settings.
   */
  | { kind: 'push'; repo: RepoRef; branch: string; isDefault?: boolean; isSecondLook?: true; toSettings?: Pushed }
  /** The default branch has moved, and the repository has kept reproductions. */
  | { kind: 'recheck'; repo: RepoRef }
  /** The settings may have changed. `pushed` has the commit and the pusher, if they are known. */
  | { kind: 'settings'; repo: RepoRef; pushed?: Pushed }
  | (OnThread & { kind: 'opened' })
  /** A pull request was opened, reopened or pushed to. `before` is its head before a push. */
  | (OnThread & { kind: 'pull_updated'; sha: string; before?: string })
  /** The same, once no further push has followed it. `updateId` is that delivery's place in the inbox. */
  | (OnThread & { kind: 'pull_settled'; sha: string; before?: string; updateId: number })
  /** Someone has pressed the re-run button of a check that the App `app` made. */
  | { kind: 'rerun'; repo: RepoRef; sha: string; author: string; app: string }
  | { kind: 'scheduled'; repo: RepoRef; name: string; at: string }
  | { kind: 'base_moved'; repo: RepoRef; number: number }
  /** `app` is the slug of the App whose check failed. */
  | {
      kind: 'ci_failed';
      repo: RepoRef;
      sha: string;
      branches: string[];
      numbers: number[];
      reported?: ReportedFailure;
      app?: string;
    }
  | { kind: 'repos_seen'; repos: RepoRef[] }
  /** Without `repoIds`, access to all of the installation's repositories is lost. */
  | { kind: 'access_lost'; installationId: number; repoIds?: number[]; isSuspended?: true };

export type TriggerOf<Kind extends Trigger['kind']> = Extract<Trigger, { kind: Kind }>;

export interface Delivery<Payload extends Trigger = Trigger> {
  /** Identifies the event, so that it is handled once however often it is delivered. */
  key: string;
  /** Deliveries of one lane are dispatched one by one, in order. */
  lane: string;
  deliveryId: string;
  trigger: Payload;
}

export interface StoredDelivery<Payload extends Trigger = Trigger> extends Delivery<Payload> {
  id: number;
  attempts: number;
  /** An earlier delivery of its lane is still pending. */
  isOutOfTurn: boolean;
}

const CANCEL = /cancel/i;

/** Guesses cheaply, when a delivery is stored, whether it could stop a run. The dispatcher makes the real decision. */
export function mayStopRun(trigger: Trigger): boolean {
  if (trigger.kind === 'comment') return CANCEL.test(trigger.body);
  // The rest of a review is not known until it is dispatched.
  if (trigger.kind === 'review') return true;
  return trigger.kind === 'closed' || (trigger.kind === 'order' && trigger.command === 'cancel');
}

export const threadLane = (repoId: number, number: number): string => `thread:${repoId}:${number}`;
export const updateLane = (repoId: number, number: number): string => `update:${repoId}:${number}`;
export const pushLane = (repoId: number, branch: string): string => `push:${repoId}:${branch}`;
export const editLane = (repoId: number, number: number): string => `edit:${repoId}:${number}`;
export const settingsLane = (repoId: number): string => `settings:${repoId}:file`;
