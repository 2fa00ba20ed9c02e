import type { RepoRef, ReportedFailure, Thread } from '../run/run.ts';
import { oneLine } from '../text/clip.ts';
import { withoutInvisibles } from '../text/visible.ts';

interface OnThread {
  repo: RepoRef;
  thread: Thread;
  author: string;
  at: string;
}

export interface ReviewComment {
  id: number;
  /** The first comment of its thread, which may be itself. */
  threadId: number;
  body: string;
  path: string;
  line: number | null;
}

/** The hunk is left out: it is the pull request's text, which would pass here for the comment's author's. */
export const placeOfComment = ({ threadId, path, line }: ReviewComment): string =>
  `Review thread ${threadId}, on ${oneLine(withoutInvisibles(path), 300)}${line ? `:${line}` : ''}`;

export type PostKind = 'comment' | 'review' | 'review_comment';

export interface Review {
  state: string;
  body: string;
  comments: ReviewComment[];
}

/** What the inbox holds, in its column `happening`: a webhook, cut down to what Pullhand acts on. */
export type Trigger =
  /** Without `commentId`, the body of a new issue. */
  | (OnThread & { kind: 'comment'; body: string; commentId?: number })
  | (OnThread & { kind: 'label' })
  /** A review arrives in pieces, one webhook each; `piece` is the first to come. */
  | (OnThread & { kind: 'review'; reviewId: number; piece: Review })
  /** Each kind of post counts its own ids. Edits that release 0.1.0 stored have no `post`. */
  | { kind: 'edit'; repo: RepoRef; post?: PostKind; commentId: number; from: string }
  /** A bot's comment that ends in a marker, and so is most likely Pullhand's own. */
  | { kind: 'echo'; repo: RepoRef; marker: string; author: string; comment: { id: number; isInReview: boolean } }
  | { kind: 'closed'; repo: RepoRef; number: number; at: string | null; isMerged?: boolean }
  /** A request from the API, for one run. Without a command, `text` is what a writer would have said on the thread. */
  | {
      kind: 'order';
      repo: RepoRef;
      runId: string;
      command?: 'start' | 'approve' | 'cancel';
      text: string;
      question?: number;
      at: string;
    }
  /** `isSecondLook` marks the copy of a push that is dispatched again a minute later. */
  | { kind: 'push'; repo: RepoRef; branch: string; isSecondLook?: true }
  | { kind: 'base_moved'; repo: RepoRef; number: number }
  | { kind: 'ci_failed'; repo: RepoRef; sha: string; branches: string[]; numbers: number[]; reported?: ReportedFailure }
  | { kind: 'repos_seen'; repos: RepoRef[] }
  /** Without `repoIds`, every repository of the installation. */
  | { kind: 'access_lost'; installationId: number; repoIds?: number[] };

export type TriggerOf<Kind extends Trigger['kind']> = Extract<Trigger, { kind: Kind }>;

export interface Delivery<Payload extends Trigger = Trigger> {
  /** Names what happened, so that the event counts once however often it is delivered. */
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

/** A quick guess, for storing a delivery. Its dispatch decides. */
export function mayStopRun(trigger: Trigger): boolean {
  if (trigger.kind === 'comment') return CANCEL.test(trigger.body);
  // The rest of a review is not known until it is dispatched.
  if (trigger.kind === 'review') return true;
  return trigger.kind === 'closed' || (trigger.kind === 'order' && trigger.command === 'cancel');
}

export const threadLane = (repoId: number, number: number): string => `thread:${repoId}:${number}`;
export const pushLane = (repoId: number, branch: string): string => `push:${repoId}:${branch}`;
export const editLane = (repoId: number, number: number): string => `edit:${repoId}:${number}`;
