import { RESULT_SCHEMAS, type ResultOf } from '../../../src/domain/agent/results.ts';
import type { FileChange } from '../../../src/domain/git/checkpoints.ts';
import { whyNotWritable } from '../../../src/domain/git/writable-paths.ts';
import type { Snapshot } from '../../../src/domain/run/run.ts';
import { findArtifact, getArtifact, saveArtifact } from '../../../src/store/artifacts.ts';
import { type Dependencies, openRun } from '../../dependencies.ts';
import { reusable, reusableKey, withoutMeta } from '../reusable-stage.ts';
import { type AgentStageDefinition, meta } from '../stage.ts';
import { quoted } from '../wording.ts';

/** Writes the test engineer's files on top of `start`, and saves the result as a checkpoint. */
async function applyFiles(
  deps: Dependencies,
  runId: string,
  start: Snapshot,
  files: ResultOf<'code'>['files'],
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
  async assignment({ db, spec }, { id, request }) {
    const upstream = quoted(withoutMeta(await getArtifact(db, id, 'test_case_generator_output')));
    return spec.message('start-code', { upstream, framework: request.options.tests?.framework ?? null });
  },
});

export const code: AgentStageDefinition<typeof RESULT_SCHEMAS.code> = {
  ...stage,
  persona: 'finch',
  schema: RESULT_SCHEMAS.code,

  async accept(input, { title, summary, files: written }) {
    const { deps, step, givenFiles } = input;
    const { runId, turn } = step;
    const key = await reusableKey(stage, input);
    const files = written.map(({ path, content }) => ({ path: path.replace(/^\.\//, ''), content }));
    const applied = await applyFiles(deps, runId, givenFiles, files);
    if ('problem' in applied) return applied;
    // A later round returns only the files that change, but a rerun that reuses this artifact needs all of them.
    const earlier = (await findArtifact(deps.db, runId, 'test_engineer_output'))?.files ?? [];
    const all = new Map([...earlier, ...files].map((file) => [file.path, file]));
    await saveArtifact(deps.db, runId, 'test_engineer_output', { title, summary, files: [...all.values()], meta }, key);
    await saveArtifact(deps.db, runId, 'build', { title, summary, task: '', leftOut: [], meta }, turn);
    return { files: applied };
  },
};
