import { isUtf8 } from 'node:buffer';
import { RESULT_SCHEMAS, type ResultOf } from '../../../src/domain/agent/results.ts';
import type { FileChange } from '../../../src/domain/git/checkpoints.ts';
import { whyNotWritable } from '../../../src/domain/git/writable-paths.ts';
import type { Snapshot } from '../../../src/domain/run/run.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { type Dependencies, openRun } from '../../dependencies.ts';
import { standInSummary } from '../missing-summary.ts';
import { reusable, reusableKey, withoutMeta } from '../reusable-stage.ts';
import { type Acceptance, type AgentStageDefinition, meta, type ResultInput } from '../stage.ts';
import { quoted } from '../wording.ts';

type WholeFile = NonNullable<ResultOf<'code'>['files']>[number];

/** Writes the test engineer's files on top of `start`, and saves the result as a checkpoint. */
async function applyFiles(
  deps: Dependencies,
  runId: string,
  start: Snapshot,
  files: WholeFile[],
): Promise<Snapshot | { problem: string }> {
  const { store } = (await openRun(deps, runId)).disk;
  await store.ensure(start);
  const existing = new Map((await store.list(start.tree)).map(({ path, mode }) => [path, mode]));
  const changes: FileChange[] = [];
  for (const { path, content } of files) {
    const problem = whyNotWritable(path, existing);
    if (problem) return { problem: `${JSON.stringify(path)} cannot be written: ${problem}` };
    const mode = existing.get(path) ?? (content.startsWith('#!') ? '100755' : '100644');
    existing.set(path, mode);
    changes.push({ path, mode, sha: await store.writeBlob(content) });
  }
  const tree = await store.withChanges(start.tree, changes);
  await store.checkpoint(tree, start.tree);
  return { commit: start.commit, tree };
}

const stage = reusable({
  artifact: 'test_engineer_output',
  async assignment({ db, spec }, { id, input }) {
    const upstream = quoted(withoutMeta(await getArtifact(db, id, 'test_case_generator_output')));
    return spec.message('start-code', { upstream, framework: input.options.ofPipeline?.framework ?? null });
  },
});

/** Returns the text files that the agent wrote with its tools, and whether they make up its whole change. */
async function readWritten({ deps, step, files, givenFiles }: ResultInput): Promise<[WholeFile[], boolean]> {
  const { store } = (await openRun(deps, step.runId)).disk;
  for (const snapshot of [givenFiles, files]) await store.ensure(snapshot);
  const changes = await store.changes(givenFiles.tree, files.tree);
  const plain = changes.flatMap(({ path, mode, sha }) => (sha && mode.startsWith('100') ? { path, sha } : []));
  const blobs = await store.readBlobs(plain.map(({ sha }) => sha));
  const texts = blobs.flatMap((blob, index) =>
    isUtf8(blob) && !blob.includes(0) ? { path: plain[index]?.path ?? '', content: blob.toString() } : [],
  );
  return [texts, texts.length === changes.length];
}

async function accept(
  input: ResultInput,
  { title, summary, files: given = [] }: ResultOf<'code'>,
): Promise<Acceptance> {
  const { deps, step, givenFiles, conversation } = input;
  const { runId, turn } = step;
  const returned = given.map(({ path, content }) => ({ path: path.replace(/^\.\//, ''), content }));
  const applied = returned.length ? await applyFiles(deps, runId, givenFiles, returned) : input.files;
  if ('problem' in applied) return applied;
  const [written, isComplete] = returned.length ? [returned, true] : await readWritten(input);
  // A later round has only the files that change, but a rerun that reuses this artifact needs all of them.
  const earlier = (await findArtifact(deps.db, runId, 'test_engineer_output'))?.files ?? [];
  const files = [...new Map([...earlier, ...written].map((file) => [file.path, file])).values()];
  const isContinued = (await findArtifact(deps.db, runId, 'continuation'))?.hasFiles;
  const key = isComplete && files.length && !isContinued ? await reusableKey(stage, input) : turn;
  await saveArtifact(deps.db, runId, 'test_engineer_output', { title, summary, files, meta }, key);
  const leftOut = returned.length ? [] : conversation.leftOut;
  await saveArtifact(deps.db, runId, 'build', { title, summary, task: '', leftOut, meta }, turn);
  return { files: applied };
}

export const code: AgentStageDefinition<typeof RESULT_SCHEMAS.code> = {
  ...stage,
  persona: 'finch',
  schema: RESULT_SCHEMAS.code,
  accept,

  async recover(input, failure) {
    const result = await standInSummary(input, failure);
    const accepted = result && (await accept(input, result));
    return accepted && 'problem' in accepted ? undefined : accepted;
  },
};
