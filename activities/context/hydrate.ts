import { contextBudget, type Fitted, fitContext } from '../../src/domain/agent/context-budget.ts';
import { PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import type { Rule } from '../../src/domain/project/rules.ts';
import type { GivenLesson } from '../../src/domain/review/lessons.ts';
import type { ExternalTool, FailedJob, PullState, RunContext } from '../../src/domain/run/artifacts.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Run } from '../../src/domain/run/run.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { explainFailure, failuresOn } from '../../src/github/ci.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { appendEvent } from '../../src/store/events.ts';
import { listMemories, outcomesOf, searchMemories } from '../../src/store/memories.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { modelsOf } from '../models.ts';
import { readConventions } from './conventions.ts';
import { Discussion } from './discussion.ts';
import { readHistory } from './history.ts';
import { readLessons } from './lessons.ts';
import { readProject } from './project.ts';
import { readReferences } from './references.ts';
import { OptionalSources } from './sources.ts';
import type { StartingPoint } from './starting-point.ts';

const MAX_EXPLAINED_JOBS = 5;
const MEMORIES = { matching: 10, newestNotes: 10, outcomes: 10 };

async function readFailedJobs(api: RepoApi, { origin, input }: Run, tip: string): Promise<FailedJob[]> {
  if (!origin.thread.isPull) return [];
  const failures = await failuresOn(api, tip, input.reported);
  return Promise.all(failures.slice(0, MAX_EXPLAINED_JOBS).map((failure) => explainFailure(api, failure)));
}

/**
 * Returns what became of an automation's earlier work, the memories that match the task, and the newest notes. Lessons
 * are given by their paths instead.
 */
async function recall({ db }: Dependencies, { repo, origin }: Run, task: string): Promise<string[]> {
  const found = await Promise.all([
    origin.automation ? outcomesOf(db, repo.id, origin.automation, MEMORIES.outcomes) : [],
    searchMemories(db, repo.id, task, MEMORIES.matching),
    listMemories(db, repo.id, { kind: 'note', limit: MEMORIES.newestNotes }),
  ]);
  return [...new Set(found.flat().flatMap(({ kind, text }) => (kind === 'lesson' ? [] : text)))];
}

function countSources({
  remarks,
  linked,
  attachments,
  rules,
  history,
  memories,
  failedJobs,
}: RunContext): Record<string, number> {
  const lists = {
    comments: remarks,
    linked_issues: linked,
    attachments,
    rules,
    earlier_runs: history,
    memories,
    failed_jobs: failedJobs,
  };
  return { issue: 1, ...Object.fromEntries(Object.entries(lists).map(([name, items]) => [name, items.length])) };
}

type Start = StartingPoint & { commit: string; pull?: PullState };

interface Gathered extends Fitted {
  tools?: ExternalTool[];
  folderRules?: Rule[];
  lessons?: GivenLesson[];
  unread?: string[];
}

/** A run with no agent has nobody to read anything to. */
function withoutAgents({ origin }: Run, { pull }: Start): Gathered {
  const opening = { author: origin.thread.author, isTrusted: false, text: '' };
  const empty = { remarks: [], rules: [], history: [], failedJobs: [], linked: [], attachments: [], memories: [] };
  return { context: { opening, pull, droppedRemarks: 0, ...empty }, tokens: 0, isTruncated: false };
}

async function forAgents(deps: Dependencies, open: OpenRun, { pull, ...start }: Start): Promise<Gathered> {
  const { run, settings, api, disk } = open;
  const { mcp } = deps;
  const { sharesKnowledge } = modeOf(run);
  const ifShared = async <Item>(read: () => Promise<Item[]>): Promise<Item[]> => (sharesKnowledge ? read() : []);
  const sources = new OptionalSources();
  const discussion = new Discussion(deps, api, run);
  const opening = await discussion.opening();
  const readJobs = (): Promise<FailedJob[]> => readFailedJobs(api, run, start.tip);
  const [
    comments = { remarks: [], droppedRemarks: 0 },
    history = [],
    memories = [],
    tools,
    failedJobs = [],
    { folderRules, ...conventions },
    lessons,
  ] = await Promise.all([
    sources.read("the thread's comments", () => discussion.remarks()),
    sources.read('earlier runs', () => ifShared(() => readHistory(deps, run))),
    sources.read("the repository's memory", () =>
      ifShared(() => recall(deps, run, `${run.input.text} ${opening.text}`)),
    ),
    Promise.all(
      [...new Set(settings.mcp)].map((name) => sources.read(`the MCP server ${name}`, () => mcp.listTools(name))),
    ),
    run.origin.cause === 'ci' ? readJobs() : sources.read('CI results', readJobs),
    readConventions(disk.store, start.baseHead),
    ifShared(() => readLessons(deps, open, start.baseHead, pull)),
  ]);
  const request = { author: run.origin.requester, isTrusted: true, text: run.input.text };
  const references = await readReferences(deps, { api, run, discussion, sources }, [
    request,
    opening,
    ...comments.remarks.toReversed(),
  ]);
  const whole = { opening, ...comments, ...conventions, ...references, history, memories, failedJobs, pull };
  const fitted = fitContext(
    whole,
    run.input.text,
    Math.min(...modelsOf(deps, settings).map(({ window }) => contextBudget(window))),
  );
  return { ...fitted, tools: tools.flatMap((listed) => listed ?? []), folderRules, lessons, unread: sources.failed };
}

/** Gathers and stores all that the run's agents are told at their start. */
export async function hydrate(deps: Dependencies, open: OpenRun, start: Start): Promise<void> {
  const { run, disk } = open;
  const [project, { context, tokens, isTruncated, tools = [], folderRules = [], lessons = [], unread = [] }] =
    await Promise.all([
      readProject(disk.store, start.commit),
      PIPELINES[run.pipeline].hasNoAgent ? withoutAgents(run, start) : forAgents(deps, open, start),
    ]);
  await deps.db.transaction(async (sql) => {
    await saveArtifact(sql, run.id, 'project', { ...project, externalTools: tools });
    await saveArtifact(sql, run.id, 'context', context);
    if (folderRules.length) await saveArtifact(sql, run.id, 'folder_rules', { rules: folderRules });
    if (lessons.length) await saveArtifact(sql, run.id, 'lessons', { lessons });
    if (unread.length) await saveArtifact(sql, run.id, 'left_out', { sources: unread });
    const report = {
      sources: countSources(context),
      token_estimate: tokens,
      truncated: isTruncated,
      dropped_comments: context.droppedRemarks,
      left_out: unread,
    };
    await appendEvent(sql, run.id, { type: 'hydration_complete', ...report }, { key: 'hydration_complete' });
  });
}
