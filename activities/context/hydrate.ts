import { contextBudget, fitContext } from '../../src/domain/agent/context-budget.ts';
import type { FailedJob, PullState, RunContext } from '../../src/domain/run/artifacts.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import type { Run } from '../../src/domain/run/run.ts';
import type { RepoApi } from '../../src/github/app.ts';
import { explainFailure, failuresOn } from '../../src/github/ci.ts';
import { saveArtifact } from '../../src/store/artifacts.ts';
import { appendEvent } from '../../src/store/events.ts';
import { listMemories, searchMemories } from '../../src/store/memories.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';
import { modelsOf } from '../models.ts';
import { readConventions } from './conventions.ts';
import { Discussion } from './discussion.ts';
import { readHistory } from './history.ts';
import { readProject } from './project.ts';
import { readReferences } from './references.ts';
import { OptionalSources } from './sources.ts';
import type { StartingPoint } from './starting-point.ts';

const MAX_EXPLAINED_JOBS = 5;
const MEMORIES = { matching: 10, newestNotes: 10 };

async function readFailedJobs(api: RepoApi, { origin, input }: Run, tip: string): Promise<FailedJob[]> {
  if (!origin.thread.isPull) return [];
  const failures = await failuresOn(api, tip, input.reported);
  return Promise.all(failures.slice(0, MAX_EXPLAINED_JOBS).map((failure) => explainFailure(api, failure)));
}

/** Returns the memories that match the task, and the newest notes, which are about the repository as a whole. */
async function recall({ db }: Dependencies, { repo }: Run, task: string): Promise<string[]> {
  const found = await Promise.all([
    searchMemories(db, repo.id, task, MEMORIES.matching),
    listMemories(db, repo.id, { kind: 'note', limit: MEMORIES.newestNotes }),
  ]);
  return [...new Set(found.flat().map(({ text }) => text))];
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

/** Gathers and stores all that the run's agents are told at their start. */
export async function hydrate(
  deps: Dependencies,
  { run, settings, api, disk }: OpenRun,
  { commit, pull, ...start }: StartingPoint & { commit: string; pull?: PullState },
): Promise<void> {
  const { db, mcp } = deps;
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
    project,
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
    readProject(disk.store, commit),
  ]);
  const request = { author: run.origin.requester, isTrusted: true, text: run.input.text };
  const references = await readReferences(deps, { api, run, discussion, sources }, [
    request,
    opening,
    ...comments.remarks.toReversed(),
  ]);
  const whole = { opening, ...comments, ...conventions, ...references, history, memories, failedJobs, pull };
  const { context, tokens, isTruncated } = fitContext(
    whole,
    run.input.text,
    Math.min(...modelsOf(deps, settings).map(({ window }) => contextBudget(window))),
  );

  await db.transaction(async (sql) => {
    await saveArtifact(sql, run.id, 'project', { ...project, externalTools: tools.flatMap((listed) => listed ?? []) });
    await saveArtifact(sql, run.id, 'context', context);
    if (folderRules.length) await saveArtifact(sql, run.id, 'folder_rules', { rules: folderRules });
    if (sources.failed.length) await saveArtifact(sql, run.id, 'left_out', { sources: sources.failed });
    const report = {
      sources: countSources(context),
      token_estimate: tokens,
      truncated: isTruncated,
      dropped_comments: context.droppedRemarks,
      left_out: sources.failed,
    };
    await appendEvent(sql, run.id, { type: 'hydration_complete', ...report }, { key: 'hydration_complete' });
  });
}
