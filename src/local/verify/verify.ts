import { existsSync } from 'node:fs';
import { appendFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Env } from '../../config/env.ts';
import { userFolders } from '../../config/paths.ts';
import { evidenceReport } from '../../domain/comments/evidence.ts';
import { messageOf, StartupError } from '../../domain/common/errors.ts';
import { type Evidence, REPORT_LISTS, type TestReport } from '../../domain/evidence/evidence.ts';
import { type Verdict, verdictOf } from '../../domain/evidence/verdict.ts';
import { unnoticedLimitMs } from '../../domain/project/settings.ts';
import { recipeToUse } from '../../domain/recipe/candidates.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { compareChange, type Gathered, isWorthSearching, type Subject, withUnnoticed } from '../../evidence/compare.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { type Engine, openEngine } from '../engine.ts';
import { openCheckout } from '../trial/checkout.ts';
import { userGitOutput } from '../user-git.ts';
import { describeEvidence } from './report.ts';
import { findRevisions } from './revisions.ts';
import { snapshotOf } from './uncommitted.ts';

export interface VerifyFlags {
  base?: string;
  head?: string;
  strict?: boolean;
  json?: boolean;
  markdown?: string;
}

export class NoChange extends StartupError {}

export const isAccepted = (verdict: Verdict, { strict }: VerifyFlags): boolean =>
  verdict === 'passed' || (verdict === 'needs_attention' && !strict);

const NO_TESTS = Object.fromEntries(REPORT_LISTS.map((list) => [list, [] as string[]])) as TestReport;

async function append(file: string, text: string): Promise<void> {
  await appendFile(file, text).catch((error: unknown) => {
    throw new StartupError(`--markdown cannot be written (${messageOf(error)}). Name a file in a folder that exists.`);
  });
}

/** Leaves no new file behind, since one inside the repository would count as a part of the change. */
async function requireWritable(file: string): Promise<void> {
  const isNew = !existsSync(file);
  await append(file, '');
  if (isNew) await rm(file);
}

/** Returns undefined if the base has no check. */
async function gather({ checker, plan: place, choice }: Engine, subject: Subject): Promise<Gathered | undefined> {
  const plan = { ...place, recipe: recipeToUse(choice.chosen) };
  if (!plan.recipe.check) return undefined;
  const gathered = await compareChange(checker, plan, subject);
  const limitMs = unnoticedLimitMs(checker.context.settings);
  if (!limitMs || !isWorthSearching(gathered.evidence)) return gathered;
  return withUnnoticed(checker, plan, gathered, AbortSignal.timeout(limitMs));
}

export interface Verified {
  verdict: Verdict;
  base: string;
  head: string;
  /** The files that were checked differ from `head`. */
  uncommitted: boolean;
  report: TestReport;
  evidence: Evidence | undefined;
}

export async function verifyChange(
  env: Env,
  { folder, cacheFolder, ...flags }: VerifyFlags & { folder: string; cacheFolder: string },
  lifetime: Lifetime,
  progress: Progress,
): Promise<Verified> {
  const checkout = await openCheckout(folder);
  const { head, base, subjects } = await findRevisions(checkout, flags);
  const treeOf = async (commit: string): Promise<string> =>
    (await userGitOutput(checkout.folder, 'rev-parse', `${commit}^{tree}`)) ?? '';
  const committed = await treeOf(head);
  const uncommitted =
    flags.head === undefined && checkout.hasUncommittedChanges ? await snapshotOf(checkout) : undefined;
  const tree = uncommitted?.tree ?? committed;
  if (tree === (await treeOf(base.commit)))
    throw new NoChange(
      `There is no change: the files are as on ${oneLine(base.name, 200)}. Edit a file, or name an earlier commit with --base.`,
    );

  const branch = /^\w[\w./-]*$/.test(base.name) && base.name !== 'HEAD' ? base.name.replace(/^origin\//, '') : 'main';
  const options = { checkout, base: { name: branch, commit: base.commit }, head, uncommitted, cacheFolder };
  const engine = await openEngine(env, options, lifetime, progress);
  const comparedWith = { commit: base.commit, branch };
  const gathered = await gather(engine, { comparedWith, files: { commit: head, tree }, title: subjects.join('\n') });

  const { evidence, report = NO_TESTS } = gathered ?? {};
  return { verdict: verdictOf(evidence), base: base.commit, head, uncommitted: tree !== committed, report, evidence };
}

/** Prints the evidence for a local change. Returns true if the command should exit with 0. */
export async function runVerify(
  env: Env,
  folder: string,
  flags: VerifyFlags,
  lifetime: Lifetime,
  progress: Progress,
): Promise<boolean> {
  // Fail on an unwritable file now, before the test suite runs.
  if (flags.markdown) await requireWritable(flags.markdown);
  const cacheFolder = join(userFolders().cache, 'evidence');
  const verified = await verifyChange(env, { ...flags, folder, cacheFolder }, lifetime, progress);
  const { verdict, evidence, head, uncommitted } = verified;
  const published = uncommitted ? undefined : head;
  if (flags.markdown) await append(flags.markdown, `${evidenceReport(evidence, { published })}\n\n`);
  console.log(
    flags.json ? JSON.stringify({ ...verified, evidence: evidence ?? null }, null, 2) : describeEvidence(evidence),
  );
  return isAccepted(verdict, flags);
}
