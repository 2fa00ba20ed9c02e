import { cancellationDetails, cancellationSignal } from '@temporalio/activity';
import type { Conversation, LeftOut, Step, ToolCall, ToolResult } from '../../src/domain/agent/conversation.ts';
import type { ExternalTool } from '../../src/domain/run/artifacts.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import type { Workspace } from '../../src/workspace/workspace.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import { setupPlanOf, workingHosts } from '../recipe/setup-plan.ts';
import { definitionOf } from './definitions.ts';
import { actionOf } from './ledger.ts';
import { callExternal } from './tools/external.ts';
import { externalToolsOf, type PreparedCall, prepareCall } from './tools/index.ts';
import type { ToolContext } from './tools/tool.ts';

const MAX_READS_AT_ONCE = 8;

/** Returns the calls to run together next: consecutive reads, or one call of any other kind. */
function nextBatch(step: Step, calls: ToolCall[], external: ExternalTool[]): PreparedCall[] {
  const prepared = calls.slice(0, MAX_READS_AT_ONCE).map((call) => prepareCall(step, call));
  const firstOther = prepared.findIndex(
    ({ effect, call }) => effect !== 'read' || external.some(({ name }) => name === call.name),
  );
  return firstOther < 0 ? prepared : prepared.slice(0, Math.max(1, firstOther));
}

/** A tool result is keyed by its position in the conversation, so a retry computes the same key. */
const keyAt = ({ conversation }: Pick<Step, 'conversation'>, position: number): string =>
  `${conversation}/result/${position}`;

const describeLeftOut = ({ path, reason }: LeftOut): string =>
  `Note: ${path} is not part of the change, because ${reason}.`;

async function untracked(workspace: Workspace, { writtenPath }: PreparedCall, result: ToolResult): Promise<LeftOut[]> {
  if (!writtenPath || result.isError || (await workspace.tracks(writtenPath))) return [];
  return [{ path: writtenPath, reason: 'git ignores it, or it lies in a submodule' }];
}

async function write(conversation: Conversation, prepared: PreparedCall, context: ToolContext): Promise<void> {
  const { deps, agent, key, workspace, signal } = context;
  const before = workspace.snapshot.tree;
  await workspace.markDirty();
  const result = await prepared.run(context);
  // A cancelled run keeps the command's changes so far. A worker that is shutting down leaves the call to the retry.
  if (signal.aborted && !cancellationDetails()?.cancelRequested) signal.throwIfAborted();
  const leftOut = [...(await workspace.capture()), ...(await untracked(workspace, prepared, result))];
  const newlyLeftOut = definitionOf(agent).keepsFiles
    ? leftOut.filter(({ path }) => !conversation.leftOut.some((known) => known.path === path))
    : [];
  const isStored = await deps.conversations.append(agent, conversation.length, key, {
    type: 'tool_result',
    result: { ...result, text: [result.text, ...newlyLeftOut.map(describeLeftOut)].join('\n') },
    action: actionOf(agent, prepared.call, 'workspace_write', { before, after: workspace.snapshot.tree }),
    files: workspace.snapshot,
    leftOut,
  });
  if (isStored) await workspace.markClean();
}

/** Runs calls that do not change files, in parallel, and stores their results in order. */
async function runBatch({ length }: Conversation, batch: PreparedCall[], context: ToolContext): Promise<void> {
  const { deps, agent, workspace, signal } = context;
  const { tree } = workspace.snapshot;
  const done = await Promise.all(batch.map(async (prepared) => ({ ...prepared, result: await prepared.run(context) })));
  signal.throwIfAborted();
  for (const [offset, { call, effect, result }] of done.entries()) {
    const action = actionOf(agent, call, effect, { before: tree, after: tree });
    const position = length + offset;
    const event = { type: 'tool_result', result, action } as const;
    const isStored = await deps.conversations.append(agent, position, keyAt(agent, position), event);
    if (!isStored) return;
  }
}

/** Runs the last reply's tool calls, up to one that asks a person. */
export async function act(deps: Dependencies, step: Step): Promise<'done' | 'nothing' | 'question'> {
  const { db, conversations } = deps;
  const signal = cancellationSignal();
  const [open, project] = await Promise.all([openRun(deps, step.runId), getArtifact(db, step.runId, 'project')]);
  const plan = await setupPlanOf(deps, open);
  const hosts = definitionOf(step).isIsolated ? plan.hosts : workingHosts(deps, open);
  const externalTools = externalToolsOf(step, project);

  for (let isFirst = true; ; isFirst = false) {
    signal.throwIfAborted();
    const conversation = await conversations.load(step);
    const { unanswered, files, length } = conversation;
    const [call] = unanswered;
    const key = keyAt(step, length);
    const external = externalTools.find(({ name }) => name === call?.name);
    if (call && external) {
      const result = await callExternal(deps, { runId: step.runId, key, call }, external, signal);
      await conversations.append(step, length, key, {
        type: 'tool_result',
        result,
        action: actionOf(step, call, 'external'),
      });
      continue;
    }
    const batch = nextBatch(step, unanswered, externalTools);
    const [first] = batch;
    if (!first || !files) return isFirst ? 'nothing' : 'done';
    if (first.asks) return 'question';

    const request = { name: step.conversation, snapshot: files, plan, signal };
    await open.disk.use(request, (workspace) => {
      const context = { deps, agent: step, key, workspace, hosts, signal };
      return first.effect === 'workspace_write'
        ? write(conversation, first, context)
        : runBatch(conversation, batch, context);
    });
  }
}
