// In a JavaScript workspace, runs only the members that a change can affect, and takes the base's passes for the rest.
import { posix } from 'node:path';
import { testsOf } from '../../domain/evidence/compare.ts';
import { isProse } from '../../domain/evidence/file-kinds.ts';
import { isolatesFiles, selectionWithout } from '../../domain/evidence/selection.ts';
import { isDependencyFile } from '../../domain/recipe/detection/recipe-files.ts';
import { Repository } from '../../domain/recipe/detection/repository.ts';
import { textAt } from '../../domain/recipe/detection/values.ts';
import { countTests } from '../../domain/reports/results.ts';
import type { ObjectStore } from '../../workspace/object-store.ts';
import { filesOf } from '../../workspace/repository-files.ts';
import type { Checked, Checker } from '../runs/checker.ts';
import type { CheckSubject } from '../runs/clean-check.ts';
import type { Side } from '../runs/side.ts';
import { EDGE, escaped } from './mentions.ts';

const MAX_MEMBERS = 500;

const SHARED = /^[^.].*\.[cm]?[jt]sx?$|(^|\/)(package|[jt]sconfig.*)\.json$/;

interface Member {
  folder: string;
  name: string;
}

const isIn = (folder: string, path = ''): boolean => path.startsWith(`${folder}/`);

/** A package inside another, such as a fixture, counts as part of the outer one. */
async function membersOf(store: ObjectStore, tree: string): Promise<Member[]> {
  const repository = new Repository(await filesOf(store, tree));
  const top = await repository.parse('package.json', 'JSON');
  if (!top.workspaces && !repository.has('pnpm-workspace.yaml')) return [];
  const all = repository.folders.filter((folder) => folder && repository.has(`${folder}/package.json`));
  const folders = all.length > MAX_MEMBERS ? [] : all.filter((folder) => !all.some((outer) => isIn(outer, folder)));
  const members: Member[] = [];
  for (const folder of folders) {
    const name = textAt(await repository.parse(`${folder}/package.json`, 'JSON'), 'name');
    members.push({ folder, name: name?.match(/^\S+$/)?.[0] ?? posix.basename(folder) });
  }
  return members;
}

/**
 * Returns the members that use none of `paths`, directly or through another member. Any file that names a member
 * counts as using it, so a dependency that `package.json` does not declare is followed too.
 */
async function unaffectedBy(store: ObjectStore, tree: string, paths: string[]): Promise<string[]> {
  const members = await membersOf(store, tree);
  const ownerOf = (path: string): Member | undefined => members.find(({ folder }) => isIn(folder, path));
  const affected = new Set(paths.map(ownerOf));
  for (const member of affected) {
    if (!member) return [];
    const byName = `["'\`]${escaped(member.name)}["'\`/]`;
    const folder = escaped(member.folder);
    const byPath = `(${folder}/|/${escaped(posix.basename(member.folder))}($|${EDGE}))`;
    const users = await store.filesMatching(tree, `${byName}|${byPath}`);
    for (const user of users) if (!isProse(user) && ownerOf(user)) affected.add(ownerOf(user));
    // Shared code and settings may lead any member there, by an alias or by a dependency of the top folder.
    if (users.some((path) => !ownerOf(path) && SHARED.test(path) && path !== 'package.json')) return [];
    // The top manifest may list the member's folder among its workspaces, which is no use of it.
    const inManifest = `${byName}|${folder}/|(file|link):[./]*${folder}`;
    if ((await store.filesMatching(tree, inManifest, ['package.json'])).length) return [];
  }
  return members.filter((member) => !affected.has(member)).map(({ folder }) => folder);
}

/** Returns undefined if the whole suite must run, as it does after any failure. */
export async function checkAffected(
  checker: Checker,
  { base, change }: Record<'base' | 'change', Side>,
  onBase: Checked,
  subject: CheckSubject,
): Promise<Checked | undefined> {
  if (onBase.record.exitCode !== 0 || !onBase.tests?.isComplete || !isolatesFiles(onBase)) return undefined;
  const { store } = checker.context.disk;
  const paths = (await store.changes(base.files.tree, change.files.tree)).map(({ path }) => path);
  // A release note describes the change, and no test reads it.
  const judged = paths.filter((path) => !/^\.changeset\/.*\.md$/.test(path));
  if (!judged.length || judged.some((path) => isDependencyFile(path) || !path.includes('/'))) return undefined;
  const hasTests = (folder: string): boolean => testsOf(onBase).some(({ file }) => isIn(folder, file));
  const without = (await unaffectedBy(store, change.files.tree, judged)).filter(hasTests);
  const isAnyLeft = testsOf(onBase).some(({ file }) => !without.some((folder) => isIn(folder, file)));
  if (!without.length || !isAnyLeft) return undefined;

  const run = await checker.check(change, { subject, selection: selectionWithout(without) });
  if (run.record.exitCode !== 0 || !run.tests?.isComplete) return undefined;
  const unaffected = without.filter((folder) => !testsOf(run).some(({ file }) => isIn(folder, file)));
  const reused = testsOf(onBase).filter(({ file }) => unaffected.some((folder) => isIn(folder, file)));
  const tests = [...run.tests.tests, ...reused];
  return { ...run, isPartial: false, unaffected, tests: { ...run.tests, tests, counts: countTests(tests) } };
}
