// What an agent is told about the repository only once it matters, or once it is known.
import { type Conversation, callsOf, lastReplyOf, type Step } from '../../src/domain/agent/conversation.ts';
import { isNamedIn } from '../../src/domain/project/rules.ts';
import { coveredBy, pathsIn } from '../../src/domain/review/lessons.ts';
import type { Snapshot } from '../../src/domain/run/run.ts';
import { findArtifact } from '../../src/store/artifacts.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { definitionOf } from './definitions.ts';
import { cachedInTurn } from './turn-cache.ts';
import { quoted } from './wording.ts';

/** `names` go into the conversation's notices, so that nothing is told twice. */
interface Guidance {
  names: string[];
  text: string;
}

const BASE_RESULTS = 'base results';

async function changedPaths(deps: Dependencies, { runId }: Step, from: Snapshot, to: Snapshot): Promise<string> {
  const { store } = (await openRun(deps, runId)).disk;
  for (const snapshot of [from, to]) await store.ensure(snapshot);
  return (await store.changes(from.tree, to.tree)).map(({ path }) => path).join('\n');
}

/** Returns the agent's assignment, its last calls, and the paths of the files that it has changed. */
async function workOf(deps: Dependencies, step: Step, conversation: Conversation): Promise<string> {
  const { messages, files, givenFiles } = conversation;
  const reply = lastReplyOf(conversation);
  const assignment = messages.findLast((message) => message.role === 'user' && message.text.startsWith('<job>'));
  const texts = reply ? callsOf(reply.parts).map(({ input }) => input) : [];
  if (assignment?.role === 'user') texts.push(assignment.text.replace(/^[\s\S]*<\/job>/, ''));
  if (files && givenFiles && files.tree !== givenFiles.tree)
    texts.push(await cachedInTurn(step, 'changed', () => changedPaths(deps, step, givenFiles, files), files.tree));
  return texts.join('\n');
}

/** Returns the folders' rules and the lessons for the paths that the agent has come to. */
async function forPaths(deps: Dependencies, step: Step, conversation: Conversation): Promise<Guidance[]> {
  const { db, spec } = deps;
  const { notices } = conversation;
  const [stored, taught] = await cachedInTurn(step, 'rules', () =>
    Promise.all([findArtifact(db, step.runId, 'folder_rules'), findArtifact(db, step.runId, 'lessons')]),
  );
  const rules = stored?.rules.filter(({ path }) => !notices.includes(`rules:${path}`)) ?? [];
  const untold = taught?.lessons.filter(({ id }) => !notices.includes(`lesson:${id}`)) ?? [];
  if (!rules.length && !untold.length) return [];
  const work = await workOf(deps, step, conversation);
  const guidance = rules
    .filter(({ folder = '' }) => isNamedIn(folder, work))
    .map(({ path, folder = '', text }) => ({
      names: [`rules:${path}`],
      text: spec.message('folder-rules', { path: quoted(path), folder: quoted(folder), text: quoted(text) }),
    }));
  const paths = untold.length ? pathsIn(work) : [];
  const reached = untold.filter((lesson) => lesson.isReached || paths.some(coveredBy(lesson)));
  if (!reached.length) return guidance;
  const lessons = reached.map(({ text, paths, link }) => ({
    text: quoted(text),
    paths: quoted(paths.join(', ')),
    link,
  }));
  return [...guidance, { names: reached.map(({ id }) => `lesson:${id}`), text: spec.message('lessons', { lessons }) }];
}

/** The base's check may still be running when an agent begins. */
async function baseResults({ db, spec }: Dependencies, step: Step, { notices }: Conversation): Promise<Guidance[]> {
  if (notices.includes(BASE_RESULTS)) return [];
  const find = (): ReturnType<typeof findArtifact<'recipe'>> => findArtifact(db, step.runId, 'recipe');
  const atFirst = await cachedInTurn(step, 'recipe', find);
  const { tests, failing = [] } = (atFirst?.isUntried ? await find() : atFirst) ?? {};
  if (!tests) return [];
  return [
    { names: [BASE_RESULTS], text: spec.message('base-results', { ...tests, failing: quoted(failing.join('\n')) }) },
  ];
}

export async function dueGuidance(deps: Dependencies, step: Step, conversation: Conversation): Promise<Guidance[]> {
  if (definitionOf(step).isIsolated) return [];
  return (await Promise.all([baseResults(deps, step, conversation), forPaths(deps, step, conversation)])).flat();
}
