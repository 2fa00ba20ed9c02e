import type { Project } from '../../src/domain/run/artifacts.ts';
import type { ObjectStore } from '../../src/workspace/object-store.ts';
import { filesOf } from '../../src/workspace/repository-files.ts';

const MAX_LISTED_NAMES = 200;

export async function readProject(store: ObjectStore, commit: string): Promise<Omit<Project, 'externalTools'>> {
  const { topLevel, submodules, usesLfs } = await filesOf(store, commit);
  return { topLevel: topLevel.slice(0, MAX_LISTED_NAMES), submodules, usesLfs };
}
