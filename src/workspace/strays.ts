// Finds the parts of a change that must not be published.
import picomatch from 'picomatch';
import type { LeftOut } from '../domain/agent/conversation.ts';
import type { FileChange } from '../domain/git/checkpoints.ts';
import { credentialByName } from '../domain/git/credential-files.ts';
import { isLeftover } from '../domain/git/leftovers.ts';
import { withPublicAddresses } from '../domain/network/mirror-addresses.ts';
import { PUBLIC_REGISTRIES } from '../domain/network/package-managers.ts';
import { isDependencyFile } from '../domain/recipe/detection/recipe-files.ts';
import type { Work } from '../domain/run/run.ts';
import { MAX_SECRETS, type Secret, secretsIn } from './credential-scan.ts';
import type { ObjectStore } from './object-store.ts';

const BATCH = 100;

export interface Stray extends LeftOut {
  /** The file as it may be published. */
  replacement: FileChange;
  /** The builder may know a better way, such as reading a token from a variable. */
  isForBuilder: boolean;
}

export interface StrayRules {
  /** What the check left behind on the base, and the `reports` setting. */
  leftovers: string[];
  reports: string[];
  /** The files that an agent wrote by name, and so meant to publish. */
  writtenPaths: string[];
  mirrorHosts: string[];
}

interface ChangedFile extends FileChange {
  /** The file before the change. Its `sha` is null if the file is new. */
  before: FileChange;
  /** The change deletes a file with the same content, so leaving this one out would lose it. */
  movedFrom: string | undefined;
}

/** Returns the plain files that differ from both of the work's parents. */
async function changedFiles(store: ObjectStore, { commit, tip, tree }: Work): Promise<ChangedFile[]> {
  const [done, undone, sinceTip] = await Promise.all([
    store.changes(commit, tree),
    store.changes(tree, commit),
    tip === commit ? undefined : store.changes(tree, tip),
  ]);
  const byPath = (files: FileChange[]): Map<string, FileChange> => new Map(files.map((file) => [file.path, file]));
  const inCommit = byPath(undone);
  const inTip = byPath(sinceTip ?? undone);
  const deleted = new Map(done.filter(({ sha }) => !sha).map(({ path }) => [inCommit.get(path)?.sha, path]));
  return done.flatMap((file) => {
    const [ofCommit, ofTip] = [inCommit.get(file.path), inTip.get(file.path)];
    if (!file.sha || !file.mode.startsWith('100') || !ofCommit || !ofTip) return [];
    return { ...file, before: ofTip.sha ? ofTip : ofCommit, movedFrom: deleted.get(file.sha) };
  });
}

const reverted = ({ path, before }: ChangedFile, reason: string, isForBuilder = true): Stray => ({
  path,
  reason,
  replacement: before,
  isForBuilder,
});

class StraySearch {
  readonly #store: ObjectStore;
  readonly #work: Work;
  readonly #rules: StrayRules;

  constructor(store: ObjectStore, work: Work, rules: StrayRules) {
    this.#store = store;
    this.#work = work;
    this.#rules = rules;
  }

  /** Whether the repository already has this text. Its longest line stands for it. */
  async #isKnown(text: string): Promise<boolean> {
    const [line = ''] = text.split(/\r?\n/).sort((one, other) => other.length - one.length);
    for (const parent of new Set([this.#work.commit, this.#work.tip]))
      if (await this.#store.contains(parent, line)) return true;
    return false;
  }

  async #rewritten({ path, mode }: ChangedFile, text: string, reason: string, isForBuilder: boolean): Promise<Stray> {
    const sha = await this.#store.writeBlob(Buffer.from(text, 'latin1'));
    return { path, reason, replacement: { path, mode, sha }, isForBuilder };
  }

  #byName(file: ChangedFile): Stray | undefined {
    const { path, before, movedFrom } = file;
    const { leftovers, reports, writtenPaths } = this.#rules;
    if (before.sha) return undefined;
    const credential = credentialByName(path);
    if (credential) return movedFrom && credentialByName(movedFrom) ? undefined : reverted(file, credential);
    const isOutput = isLeftover(leftovers, path) || picomatch.isMatch(path, reports, { dot: true });
    const isMeant = movedFrom !== undefined || writtenPaths.includes(path);
    return isOutput && !isMeant ? reverted(file, 'the check writes this file', false) : undefined;
  }

  /** A new file is left out. An existing one keeps the rest of its changes, since other files may depend on them. */
  async #bySecrets(file: ChangedFile, bytes: Buffer): Promise<Stray | undefined> {
    const found = await secretsIn(file.path, bytes);
    const secrets: Secret[] = [];
    for (const secret of found) if (!(await this.#isKnown(secret.text))) secrets.push(secret);
    const [first] = secrets;
    if (!first) return undefined;
    // As Latin-1, the file's other bytes survive in any encoding.
    const content = bytes.toString('latin1');
    const canRedact =
      file.before.sha &&
      found.length < MAX_SECRETS &&
      secrets.every(({ text, isExact }) => isExact && content.includes(text));
    if (!canRedact) return reverted(file, first.description);
    const redacted = secrets.reduce((rest, { text }) => rest.replaceAll(text, 'REDACTED'), content);
    return this.#rewritten(file, redacted, `${first.description}, and is replaced with REDACTED`, true);
  }

  /** A package manager records the addresses that it used, and nobody else can reach the worker's mirror. */
  async #byMirrors(file: ChangedFile, bytes: Buffer): Promise<Stray | undefined> {
    if (!isDependencyFile(file.path)) return undefined;
    const content = bytes.toString('latin1');
    const hosts: string[] = [];
    for (const host of this.#rules.mirrorHosts.filter((each) => content.includes(`//${each}/`)))
      if (!PUBLIC_REGISTRIES.includes(host) && !(await this.#isKnown(`//${host}`))) hosts.push(host);
    if (!hosts.length) return undefined;
    const corrected = withPublicAddresses(content, hosts);
    return hosts.some((host) => corrected.includes(`//${host}/`))
      ? reverted(file, "it has addresses at the worker's package mirror, in place of the public registry's")
      : this.#rewritten(
          file,
          corrected,
          "its addresses at the worker's package mirror are replaced with public ones",
          false,
        );
  }

  async inFile(file: ChangedFile, bytes: Buffer): Promise<Stray | undefined> {
    return this.#byName(file) ?? (await this.#bySecrets(file, bytes)) ?? this.#byMirrors(file, bytes);
  }
}

/** Returns the credentials, the check's own output and the mirror's addresses that the work would publish. */
export async function findStrays(store: ObjectStore, work: Work, rules: StrayRules): Promise<Stray[]> {
  const search = new StraySearch(store, work, rules);
  const changed = await changedFiles(store, work);
  const strays: Stray[] = [];
  for (let start = 0; start < changed.length; start += BATCH) {
    const files = changed.slice(start, start + BATCH);
    const blobs = await store.readBlobs(files.map(({ sha }) => sha ?? ''));
    for (const [index, file] of files.entries()) {
      const stray = await search.inFile(file, blobs[index] ?? Buffer.alloc(0));
      if (stray) strays.push(stray);
    }
  }
  return strays;
}
