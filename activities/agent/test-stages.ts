import { createHash } from 'node:crypto';
import type { Message, Step, Turn } from '../../src/domain/agent/conversation.ts';
import type { AgentStage } from '../../src/domain/agent/personas.ts';
import type { ResultOf } from '../../src/domain/agent/results.ts';
import { SANITIZER_VERSION } from '../../src/domain/agent/sanitizer.ts';
import type { FileChange } from '../../src/domain/git/checkpoints.ts';
import { whyNotWritable } from '../../src/domain/git/writable-paths.ts';
import type { Run, Snapshot } from '../../src/domain/run/run.ts';
import { findArtifact, findReusable, getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { inputsOf } from '../../src/store/inputs.ts';
import { getRun } from '../../src/store/runs.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { quoted } from './wording.ts';

const OUTPUTS = {
  crawl: 'repo_crawler_output',
  cases: 'test_case_generator_output',
  code: 'test_engineer_output',
} as const;

export type TestStage = keyof typeof OUTPUTS;

export const isTestStage = (stage: AgentStage): stage is TestStage => stage in OUTPUTS;

const withoutMeta = <Content extends { meta: unknown }>({ meta: _, ...result }: Content): string =>
  JSON.stringify(result, null, 1);

/** All that a test agent is told of the work: the request's options, and the one artifact before it. */
export async function testAssignment(
  { db, spec }: Dependencies,
  { id, request }: Run,
  stage: TestStage,
): Promise<string> {
  const { depth = 'standard', framework = null } = request.options.tests ?? {};
  if (stage === 'crawl') return spec.message('start-crawl', { depth, request: quoted(request.text) });
  const upstream = quoted(withoutMeta(await getArtifact(db, id, OUTPUTS[stage === 'cases' ? 'crawl' : 'cases'])));
  return spec.message(`start-${stage}`, stage === 'cases' ? { upstream, depth } : { upstream, framework });
}

/** Stands for everything that a stage's result depends on. Only the crawler's depends on the commit. */
async function inputsHash(deps: Dependencies, runId: string, stage: TestStage, { commit }: Snapshot): Promise<string> {
  const run = await getRun(deps.db, runId);
  const inputs = [stage === 'crawl' && commit, run.promptVersion, await testAssignment(deps, run, stage)];
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 32);
}

/** The stored result for the same inputs, as the reply that the agent would have given. */
export async function reusedReply(deps: Dependencies, { runId, stage }: Turn, files: Snapshot): Promise<Message[]> {
  // A writer's words are an input that no earlier result had.
  if (!isTestStage(stage) || (await inputsOf(deps.db, runId)).length) return [];
  const earlier = await findReusable(deps.db, runId, OUTPUTS[stage], await inputsHash(deps, runId, stage, files));
  return earlier ? [{ role: 'assistant', parts: [{ type: 'text', text: withoutMeta(earlier) }] }] : [];
}

/** Lays the engineer's files over `start`, and saves that as a checkpoint. */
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

/** Stores a test agent's result. `start` is the files with which its turn began: what it did to them is dropped. */
export async function acceptTestResult(
  deps: Dependencies,
  { runId, turn }: Step,
  stage: TestStage,
  result: ResultOf<TestStage>,
  start: Snapshot,
): Promise<Snapshot | { problem: string }> {
  const { db } = deps;
  const [key, meta] = [`${await inputsHash(deps, runId, stage, start)}/${turn}`, { sanitizer: SANITIZER_VERSION }];
  if (stage !== 'code') {
    await saveArtifact(db, runId, OUTPUTS[stage], { ...(result as ResultOf<'crawl' | 'cases'>), meta }, key);
    return start;
  }
  const { title, summary, files: written } = result as ResultOf<'code'>;
  const files = written.map(({ path, content }) => ({ path: path.replace(/^\.\//, ''), content }));
  const applied = await applyFiles(deps, runId, start, files);
  if ('problem' in applied) return applied;
  // A later round returns only what changes, and a retry needs all of it.
  const all = new Map(
    [...((await findArtifact(db, runId, OUTPUTS.code))?.files ?? []), ...files].map((file) => [file.path, file]),
  );
  await saveArtifact(db, runId, OUTPUTS.code, { title, summary, files: [...all.values()], meta }, key);
  await saveArtifact(db, runId, 'build', { title, summary, task: '', leftOut: [], meta }, turn);
  return applied;
}
