import { messageOf, PullhandError } from '../../src/domain/common/errors.ts';
import { whyNotWritable } from '../../src/domain/git/writable-paths.ts';
import { matchesRepository } from '../../src/domain/network/private-registries.ts';
import { SPEC_NAME } from '../../src/domain/project/settings.ts';
import { isRepair } from '../../src/domain/run/request.ts';
import { API_CALLER, ownerOf, type Run, type Target } from '../../src/domain/run/run.ts';
import { mayUsePrivateCode } from '../../src/domain/run/trust.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { isRefusal, unlessMissing } from '../../src/github/errors.ts';
import { findTag } from '../../src/github/refs.ts';
import { canRead, getRepository } from '../../src/github/repository.ts';
import type { SpecPack } from '../../src/spec/pack.ts';
import { type PackFiles, savePack } from '../../src/store/spec-packs.ts';
import { discardRunDisk } from '../../src/workspace/disk-cleanup.ts';
import { RunDisk } from '../../src/workspace/run-disk.ts';
import { PROMPT_VARIABLES } from '../agent/wording.ts';
import type { Dependencies } from '../dependencies.ts';

const MAX_FILES = 1000;
const MAX_BYTES = 5 * 2 ** 20;
/** The whole history is fetched, so it has a limit too. */
const MAX_REPOSITORY_MIB = 200;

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

/** Whether the operator allows this private pack, or the person who asked can read it. */
async function mayRead({ disk }: Dependencies, { origin, input }: Run, pack: RepoApi): Promise<boolean> {
  const { requester } = origin;
  if (matchesRepository(disk.sharedPacks, pack.repo.fullName)) return true;
  if (requester === API_CALLER) return input.options.spec !== undefined;
  return /^[\w-]+$/.test(requester) && canRead(pack, requester);
}

/** Resolves the tag and stores the pack's files, if the run may read them. */
export async function fetchPack(
  deps: Dependencies,
  run: Run,
  target: Target,
  name: string,
): Promise<Pick<Target, 'packCommit' | 'isPackWithheld'>> {
  const { db, github, disk, spec } = deps;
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
  if (repository.isPrivate && repository.id !== run.repo.id) {
    if (!mayUsePrivateCode(run, target)) return { isPackWithheld: true };
    if (!(await mayRead(deps, run, api))) {
      // Nobody is there to be told, so a run that nobody asked for goes on without the pack.
      if (run.origin.isUnasked || isRepair(run)) return { isPackWithheld: true };
      throw invalid(
        name,
        'is private, and whoever asked cannot read it. Give them access, or ask the operator to list it in `PULLHAND_SHARED_SPEC_PACKS`',
      );
    }
  }
  if (repository.kilobytes > MAX_REPOSITORY_MIB * 1024)
    throw invalid(name, `is in a repository of over ${MAX_REPOSITORY_MIB} MiB. Give it a repository of its own`);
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
  const shas = entries.map(({ sha }) => sha);
  const isTooLarge =
    shas.length > MAX_FILES || (await store.sizesOf(shas)).reduce((sum, size) => sum + size, 0) > MAX_BYTES;
  const blobs = isTooLarge ? [] : await store.readBlobs(shas);
  await discardRunDisk(disk.root, folder);
  if (isTooLarge) throw invalid(name, `has over ${MAX_FILES} files or ${MAX_BYTES / 2 ** 20} MiB`);

  const files: PackFiles = new Map(entries.map(({ path }, index) => [path, blobs[index] ?? new Uint8Array()]));
  requireFillable(name, spec.overlaidWith(files));
  await savePack(db, commit, files);
  return { packCommit: commit };
}
