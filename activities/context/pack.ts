import { messageOf, PullhandError } from '../../src/domain/common/errors.ts';
import { whyNotWritable } from '../../src/domain/git/writable-paths.ts';
import { SPEC_NAME } from '../../src/domain/project/settings.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { ownerOf } from '../../src/domain/run/run.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { isRefusal, unlessMissing } from '../../src/github/errors.ts';
import { findTag } from '../../src/github/refs.ts';
import { getRepository } from '../../src/github/repository.ts';
import type { SpecPack } from '../../src/spec/pack.ts';
import { type PackFiles, savePack } from '../../src/store/spec-packs.ts';
import { discardRunDisk } from '../../src/workspace/disk-cleanup.ts';
import { RunDisk } from '../../src/workspace/run-disk.ts';
import { PROMPT_VARIABLES } from '../agent/wording.ts';
import type { Dependencies } from '../dependencies.ts';

const MAX_FILES = 1000;
const MAX_BYTES = 5 * 2 ** 20;

const invalid = (name: string, problem: string, output?: string): PullhandError =>
  new PullhandError('InvalidConfig', `The spec pack ${codeSpan(name)} ${problem}.`, { output });

/** Renders each template with every variable set and then unset, so that each of its sections is tried. */
function requireFillable(name: string, pack: SpecPack): void {
  for (const path of pack.replaceable) {
    try {
      for (const value of ['x', null])
        pack.fill(path, Object.fromEntries(PROMPT_VARIABLES.map((variable) => [variable, value])));
    } catch (error) {
      throw invalid(name, `has an error in \`${path}\``, messageOf(error));
    }
  }
}

/** Resolves the tag, stores the pack's files, and returns its commit. */
export async function fetchPack({ db, github, disk, spec }: Dependencies, run: Run, name: string): Promise<string> {
  const [, fullName = '', tag = ''] = name.match(SPEC_NAME) ?? [];
  // Another owner's pack is read with this repository's token, and so only if it is public.
  const installed = ownerOf(fullName) === ownerOf(run.repo.fullName) ? await github.main.findRepo(fullName) : undefined;
  const api = github.main.repo(
    installed && ownerOf(installed.fullName) === ownerOf(fullName) ? installed : { ...run.repo, fullName },
  );
  const repository = await unlessMissing(getRepository(api));
  if (!repository)
    throw invalid(
      name,
      'is not in a repository that the App can read. The repository must be public, or have the same owner and the App installed',
    );
  const object = await findTag(api, tag).catch((error: unknown) =>
    isRefusal(error, [409]) ? undefined : Promise.reject(error),
  );
  if (!object) throw invalid(name, `has no tag ${codeSpan(tag)}`);

  const folder = `${run.id}-pack`;
  const { store } = new RunDisk(disk, folder, { repoId: repository.id, url: repository.cloneUrl, token: api.token });
  await store.ensureCommit(object);
  const commit = await store.commitOf(object);
  const entries = (await store.list(commit)).filter(
    ({ mode, path }) => mode.startsWith('100') && !whyNotWritable(path, new Map()),
  );
  const blobs = entries.length > MAX_FILES ? undefined : await store.readBlobs(entries.map(({ sha }) => sha));
  await discardRunDisk(disk.root, folder);
  if (!blobs || blobs.reduce((sum, { length }) => sum + length, 0) > MAX_BYTES)
    throw invalid(name, `has over ${MAX_FILES} files or ${MAX_BYTES / 2 ** 20} MiB`);

  const files: PackFiles = new Map(entries.map(({ path }, index) => [path, blobs[index] ?? new Uint8Array()]));
  requireFillable(name, spec.overlaidWith(files));
  await savePack(db, commit, files);
  return commit;
}
