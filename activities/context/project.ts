import type { Project, RunContext } from '../../src/domain/run/artifacts.ts';
import { clipEnd } from '../../src/domain/text/clip.ts';
import { decodeText } from '../../src/domain/text/decode.ts';
import { withoutInvisibles } from '../../src/domain/text/visible.ts';
import type { ObjectStore, TreeEntry } from '../../src/workspace/object-store.ts';
import { filesOf } from '../../src/workspace/repository-files.ts';

/** The files with instructions for agents, most specific first, since later ones may not fit. */
const RULE_FILES = [
  /^(agents|claude)\.md$/i,
  /^\.github\/copilot-instructions\.md$/i,
  /^\.cursorrules$|^\.cursor\/rules(\/.+\.mdc?)?$/i,
  /^(\.github\/|docs\/)?contributing\.(md|rst)$/i,
];
const PULL_TEMPLATE = /^(\.github\/|docs\/)?pull_request_template(\.md|\.txt)?$/i;
const MAX_RULE_CHARACTERS = 24_000;
const MAX_LISTED_NAMES = 200;

async function readFiles(store: ObjectStore, entries: TreeEntry[]): Promise<{ path: string; text: string }[]> {
  // Skip symbolic links, whose content is only the name of another file.
  const files = entries.filter(({ mode }) => mode.startsWith('100'));
  const blobs = await store.readBlobs(files.map(({ sha }) => sha));
  return files.map(({ path }, index) => ({ path, text: decodeText(blobs[index] ?? new Uint8Array()) }));
}

export async function readProject(store: ObjectStore, commit: string): Promise<Omit<Project, 'externalTools'>> {
  const { topLevel, submodules, usesLfs } = await filesOf(store, commit);
  return { topLevel: topLevel.slice(0, MAX_LISTED_NAMES), submodules, usesLfs };
}

/** Agents follow these rules, so `commit` must be one that writers control: the base's head, never a pull request's. */
export async function readConventions(
  store: ObjectStore,
  commit: string,
): Promise<Pick<RunContext, 'rules' | 'pullTemplate'>> {
  const entries = await store.list(commit);
  const found = await readFiles(
    store,
    RULE_FILES.flatMap((pattern) => entries.filter(({ path }) => pattern.test(path))),
  );
  const [template] = await readFiles(
    store,
    entries.filter(({ path }) => PULL_TEMPLATE.test(path)),
  );
  const shown = (text: string): string => clipEnd(withoutInvisibles(text).trim(), MAX_RULE_CHARACTERS);

  const rules = found.map(({ path, text }) => ({ path, text: shown(text) })).filter(({ text }) => text);
  return { rules, pullTemplate: template && shown(template.text) };
}
