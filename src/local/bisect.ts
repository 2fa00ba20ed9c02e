// `pullhand bisect`: finds the commit that broke a test, with no model.
import { join } from 'node:path';
import type { Env } from '../config/env.ts';
import { userFolders } from '../config/paths.ts';
import { paragraphs } from '../domain/comments/parts.ts';
import { describeCause, failureExcerpt, reproductionHeadline } from '../domain/comments/reproduction.ts';
import { StartupError } from '../domain/common/errors.ts';
import type { Reproduction } from '../domain/history/reproduction.ts';
import { recipeToUse } from '../domain/recipe/candidates.ts';
import { oneLine } from '../domain/text/clip.ts';
import { findCause } from '../evidence/history/bisect.ts';
import { findProbe } from '../evidence/history/find-probe.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { openEngine, withoutLint } from './engine.ts';
import { type Checkout, openCheckout } from './trial/checkout.ts';
import { userGitOutput } from './user-git.ts';
import { block, plain } from './verify/report.ts';
import { requireCommit } from './verify/revisions.ts';
import { snapshotOf } from './verify/uncommitted.ts';

export interface BisectFlags {
  test?: string;
  good?: string;
  json?: boolean;
}

async function requireAncestor(checkout: Checkout, revision: string): Promise<string> {
  const commit = await requireCommit(checkout, '--good', revision);
  const shared = await userGitOutput(checkout.folder, 'merge-base', commit, checkout.head);
  if (shared && shared !== checkout.head) return shared;
  throw new StartupError(
    `--good ${oneLine(revision, 200)} is not from before the current commit. Name an older commit, or leave it out.`,
  );
}

export async function bisect(
  env: Env,
  { folder, cacheFolder, test, good }: BisectFlags & { folder: string; cacheFolder: string },
  lifetime: Lifetime,
  progress: Progress,
): Promise<Reproduction> {
  const checkout = await openCheckout(folder);
  const { head } = checkout;
  if (!checkout.hasUncommittedChanges && !test)
    throw new StartupError('There is no uncommitted test. Write one that fails, or name a committed one with --test.');
  const bound = good === undefined ? undefined : await requireAncestor(checkout, good);
  const uncommitted = checkout.hasUncommittedChanges ? await snapshotOf(checkout) : undefined;
  const options = { checkout, base: { name: 'main', commit: head }, uncommitted, cacheFolder, adjust: withoutLint };
  const { checker, plan: place, choice } = await openEngine(env, options, lifetime, progress);
  const { store } = checker.context.disk;
  const files = { commit: head, tree: uncommitted?.tree ?? (await store.treeOf(head)) };
  await store.ensure(files);
  const plan = { ...place, recipe: recipeToUse(choice.chosen) };
  const { reproduction, probe } = await findProbe(checker, plan, files, test);
  return probe ? findCause({ checker, plan, probe }, reproduction, bound) : reproduction;
}

function describe(reproduction: Reproduction): string {
  const { status, failure, tests } = reproduction;
  const isReproduced = status === 'reproduced';
  const shown = failure && (isReproduced ? failureExcerpt(failure) : failure).split('\n');
  return paragraphs(
    shown && block(isReproduced ? (tests[0] ?? '') : 'The check printed:', shown),
    plain(paragraphs(reproductionHeadline(reproduction), isReproduced && describeCause(reproduction))),
  );
}

/** Returns true if the tests were reproduced. */
export async function runBisect(
  env: Env,
  folder: string,
  flags: BisectFlags,
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  const cacheFolder = join(userFolders().cache, 'evidence');
  const reproduction = await bisect(env, { ...flags, folder, cacheFolder }, lifetime, progress);
  console.log(flags.json ? JSON.stringify(reproduction, null, 2) : describe(reproduction));
  return reproduction.status === 'reproduced';
}
