import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LeftOut } from '../domain/agent/conversation.ts';
import { credentialByName, isPlaceholder } from '../domain/git/credential-files.ts';
import type { Work } from '../domain/run/run.ts';
import { decodeSource } from '../domain/text/source-encoding.ts';
import type { ObjectStore } from './object-store.ts';

const MAX_SCANNED_BYTES = 1_000_000;
const BATCH = 100;
/**
 * The rules that are turned off. `filter-comments` would let a file exempt itself, and the others match the
 * `user:password@` in most sample URLs.
 */
const UNUSED_RULES = /-(?:filter-comments|basicauth|database-connection-string)$/;
/** Matches private keys, since Secretlint misses short ones such as Ed25519 and P-256. */
const PRIVATE_KEY = /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----\s{1,20}[A-Za-z0-9+/]{60}/;

interface Scanner {
  lintSource: typeof import('@secretlint/core').lintSource;
  rules: Parameters<Scanner['lintSource']>[0]['options']['config']['rules'];
}

/** Loads Secretlint on demand, since it is large and most changes add no file. */
async function loadScanner(): Promise<Scanner> {
  const [{ lintSource }, { rules }, { secretLintProfiler }] = await Promise.all([
    import('@secretlint/core'),
    import('@secretlint/secretlint-rule-preset-recommend'),
    import('@secretlint/profiler'),
  ]);
  // Disable the profiler, which has no switch. It searches all earlier marks at each mark, in quadratic time.
  secretLintProfiler.mark = () => {};
  return {
    lintSource,
    rules: rules.map((rule) => ({ id: rule.meta.id, rule })).filter(({ id }) => !UNUSED_RULES.test(id)),
  };
}

async function secretIn(filePath: string, bytes: Uint8Array): Promise<string | undefined> {
  const content = decodeSource(bytes.subarray(0, MAX_SCANNED_BYTES));
  if (content.includes('\0')) return undefined;
  const { lintSource, rules } = await loadScanner();
  // Yield to the event loop, so that the worker's heartbeats continue while thousands of files are scanned.
  await nextTurn();
  const { messages } = await lintSource({
    source: { filePath, content, contentType: 'text', ext: filePath.match(/\.\w+$/)?.[0] },
    options: { config: { rules }, maskSecrets: true, noPhysicFilePath: true },
  });
  const first = messages.find(({ range }) => !isPlaceholder(filePath, content.slice(...range)));
  if (first) return `line ${first.loc.start.line} looks like a credential (${first.ruleId.replace(/.*-rule-/, '')})`;
  return PRIVATE_KEY.test(content) ? 'it holds a private key' : undefined;
}

const identityOf = ({ path, sha }: { path: string; sha: string | null }): string => `${sha} ${credentialByName(path)}`;

/** Returns the files that the work adds and that look like credentials, by their names or their content. */
export async function findCredentials(store: ObjectStore, { commit, tip, tree }: Work): Promise<LeftOut[]> {
  const addedSince = async (parent: string): Promise<Set<string>> => {
    const [undone, done] = await Promise.all([store.changes(tree, parent), store.changes(parent, tree)]);
    const fresh = new Set(undone.filter(({ sha }) => !sha).map(({ path }) => path));
    const deleted = new Set(done.filter(({ sha }) => !sha).map(({ path }) => path));
    // A file that has only moved is not new, and leaving it out would delete it.
    const moved = new Set(undone.filter(({ path }) => deleted.has(path)).map(identityOf));
    return new Set(done.filter((file) => fresh.has(file.path) && !moved.has(identityOf(file))).map(({ path }) => path));
  };
  const sinceCommit = await addedSince(commit);
  if (!sinceCommit.size) return [];
  const sinceTip = tip === commit ? sinceCommit : await addedSince(tip);
  const added = (await store.changes(commit, tree)).filter(
    ({ path, mode }) => mode.startsWith('100') && sinceCommit.has(path) && sinceTip.has(path),
  );

  const found: LeftOut[] = [];
  for (let start = 0; start < added.length; start += BATCH) {
    const files = added.slice(start, start + BATCH);
    const blobs = await store.readBlobs(files.map(({ sha }) => sha ?? ''));
    for (const [index, { path }] of files.entries()) {
      const reason = credentialByName(path) ?? (await secretIn(path, blobs[index] ?? new Uint8Array()));
      if (reason) found.push({ path, reason });
    }
  }
  return found;
}
