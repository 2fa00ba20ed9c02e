import type { Comparison } from '../../domain/evidence/compare.ts';
import { testsOf } from '../../domain/evidence/compare.ts';
import { SourceFile, type Sources } from '../../domain/evidence/declarations.ts';
import { isCode, isProse } from '../../domain/evidence/file-kinds.ts';
import type { BothSources } from '../../domain/evidence/pairing.ts';
import type { FileChange } from '../../domain/git/checkpoints.ts';
import type { Snapshot } from '../../domain/run/run.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import type { SetupPlan } from '../../workspace/prepare.ts';
import type { Checked, Checker, CheckRequest } from '../runs/checker.ts';
import { BASE, CHANGE } from '../runs/clean-check.ts';
import { type Side, sideOf } from '../runs/side.ts';
import { checkAffected } from './affected.ts';
import { type ChangedFile, type ChangedFiles, readChangedFiles, type Version } from './changed-files.ts';

/**
 * The time limit for a run with part of the change reverted, which may hang: a multiple of the usual time, plus a
 * margin.
 */
const HANG = { factor: 3, extraMs: 20_000 };

export type Sides<Value> = Record<'base' | 'change', Value>;

/** A change and its base, each checked once. */
export interface Change {
  checker: Checker;
  store: ObjectStore;
  sides: Sides<Side>;
  runs: Sides<Checked>;
  files: ChangedFiles;
  sources: BothSources;
}

export interface Compared extends Change {
  comparison: Comparison;
}

export const asUtf8 = (text = ''): string => Buffer.from(text, 'latin1').toString();

export function sourcesOf(files: ChangedFile[], side: 'before' | 'after'): Sources {
  const versions = files.flatMap((file) => (isCode(file.path) && file[side]) || []);
  return new Map(versions.map(({ path, text }) => [path, new SourceFile(asUtf8(text))]));
}

export async function sidesOf(
  { context }: Checker,
  plan: SetupPlan,
  baseCommit: string,
  snapshot: Snapshot,
): Promise<Sides<Side>> {
  const { store } = context.disk;
  await store.ensureCommit(baseCommit, context.signal);
  const base = await sideOf(context, plan, { commit: baseCommit, tree: await store.treeOf(baseCommit) });
  return { base, change: await sideOf(context, plan, snapshot) };
}

export async function checkBothSides(checker: Checker, { base, change }: Sides<Side>): Promise<Change> {
  const { store } = checker.context.disk;
  const onBase = await checker.check(base, { subject: BASE });
  const onChange = await checkAffected(checker, { base, change }, onBase, CHANGE);
  const runs = { base: onBase, change: onChange ?? (await checker.check(change, { subject: CHANGE })) };
  const treeOf = ({ files, recipe }: Side): { tree: string; check: string } => ({
    ...files,
    check: recipe.check ?? '',
  });
  const testFiles = new Set([...testsOf(runs.base), ...testsOf(runs.change)].map(({ file }) => file));
  const files = await readChangedFiles(store, treeOf(base), treeOf(change), testFiles);
  const sources = { base: sourcesOf(files.all, 'before'), change: sourcesOf(files.all, 'after') };
  return { checker, store, sides: { base, change }, runs, files, sources };
}

/** A file to put into a tree: one side's version, or `text` in its place. */
export interface Replacement {
  file: ChangedFile;
  version: Version | undefined;
  text?: string;
}

export const asOnBase = (file: ChangedFile): Replacement => ({
  file,
  version: file.before,
  text: file.mixed?.asBaseJudged,
});

async function withReplacements(store: ObjectStore, tree: string, replacements: Replacement[]): Promise<string> {
  const changes = replacements.map(async ({ file: { path }, version, text }): Promise<FileChange> => {
    const sha = text === undefined ? version?.sha : await store.writeBlob(Buffer.from(text, 'latin1'));
    return { path, mode: version?.mode ?? '100644', sha: sha ?? null };
  });
  return store.withChanges(tree, await Promise.all(changes));
}

/**
 * Builds the request to check one side with some files replaced. The cache key ignores documentation, so the result
 * survives a push that changes only that.
 */
export async function mixtureOf(
  { store, sides, runs, files }: Change,
  side: keyof Change['sides'],
  replacements: Replacement[],
  name: string,
): Promise<CheckRequest> {
  const tree = await withReplacements(store, sides[side].files.tree, replacements);
  const prose = files.all.filter(({ path }) => isProse(path)).map((file) => ({ file, version: file.before }));
  const longestMs = Math.max(runs.base.elapsedMs ?? 0, runs.change.elapsedMs ?? 0);
  return {
    tree,
    storedAs: `mixture/${await withReplacements(store, tree, prose)}`,
    subject: { name, mayFail: true },
    timeoutMs: longestMs * HANG.factor + HANG.extraMs,
  };
}
