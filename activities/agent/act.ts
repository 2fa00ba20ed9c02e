import { cancellationDetails, cancellationSignal } from '@temporalio/activity';
import { resultCharacters } from '../../src/domain/agent/compaction.ts';
import type { Conversation, LeftOut, Step, ToolCall, ToolResult } from '../../src/domain/agent/conversation.ts';
import { callsOf, isConcluding, lastReplyOf } from '../../src/domain/agent/conversation.ts';
import { isBuilder } from '../../src/domain/agent/conversation-id.ts';
import type { HostPolicy } from '../../src/domain/network/hosts.ts';
import type { ExternalTool } from '../../src/domain/run/artifacts.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import type { Workspace } from '../../src/workspace/workspace.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { modelNamed, modelOf } from '../models.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import { definitionOf } from './definitions.ts';
import { actionOf } from './ledger.ts';
import { callExternal } from './tools/external.ts';
import { externalToolsOf, type PreparedCall, prepareCall } from './tools/index.ts';
import type { ToolContext } from './tools/tool.ts';

const MAX_READS_AT_ONCE = 8;

interface Equipment {
  open: OpenRun;
  plan: SetupPlan;
  hosts: HostPolicy;
  externalTools: ExternalTool[];
}

/** Returns the calls to run together next: consecutive reads, or one call of any other kind. */
function nextBatch(step: Step, calls: ToolCall[], isSpecial: (call: ToolCall) => boolean): PreparedCall[] {
  const prepared = calls.slice(0, MAX_READS_AT_ONCE).map((call) => prepareCall(step, call));
  const firstOther = prepared.findIndex(({ effect, call }) => effect !== 'read' || isSpecial(call));
  return firstOther < 0 ? prepared : prepared.slice(0, Math.max(1, firstOther));
}

/** A tool result is keyed by its position in the conversation, so a retry computes the same key. */
export const keyAt = ({ conversation }: Pick<Step, 'conversation'>, position: number): string =>
  `${conversation}/result/${position}`;

const describeLeftOut = ({ path, reason }: LeftOut): string =>
  `Note: ${path} is not part of the change, because ${reason}.`;

async function untracked(workspace: Workspace, { writtenPath }: PreparedCall, result: ToolResult): Promise<LeftOut[]> {
  if (!writtenPath || result.isError || (await workspace.tracks(writtenPath))) return [];
  return [{ path: writtenPath, reason: 'git ignores it, or it is in a submodule' }];
}

/** Tells the agent that its workspace was rebuilt, if its earlier commands ran on another worker or a lost disk. */
function rebuiltNote({ worker }: Conversation, { deps, workspace }: ToolContext): string[] {
  const isRebuilt = worker !== undefined && (worker !== deps.workerName || workspace.arrival === 'created');
  return isRebuilt ? [deps.spec.message('rebuilt')] : [];
}

async function write(conversation: Conversation, prepared: PreparedCall, context: ToolContext): Promise<void> {
  const { deps, agent, key, workspace, signal } = context;
  const before = workspace.snapshot.tree;
  await workspace.markDirty();
  const result = await prepared.run(context);
  // A cancelled run keeps the command's changes so far. A worker that is shutting down leaves the call to the retry.
  if (signal.aborted && !cancellationDetails()?.cancelRequested) signal.throwIfAborted();
  const captured = await workspace.capture();
  const isNamed = captured.some(({ path }) => path === prepared.writtenPath);
  const leftOut = isNamed ? captured : [...captured, ...(await untracked(workspace, prepared, result))];
  const newlyLeftOut = isBuilder(agent.conversation)
    ? leftOut.filter(({ path }) => !conversation.leftOut.some((known) => known.path === path))
    : [];
  const isStored = await deps.conversations.append(agent, conversation.length, key, {
    type: 'tool_result',
    result: {
      ...result,
      text: [result.text, ...newlyLeftOut.map(describeLeftOut), ...rebuiltNote(conversation, context)].join('\n'),
    },
    worker: deps.workerName,
    action: actionOf(agent, prepared.call, 'workspace_write', { before, after: workspace.snapshot.tree }),
    files: workspace.snapshot,
    writtenPath: prepared.writtenPath,
    leftOut,
  });
  if (isStored) await workspace.markClean();
}

/** Runs calls that do not change files, in parallel, and stores their results in order. */
async function runBatch(conversation: Conversation, batch: PreparedCall[], context: ToolContext): Promise<void> {
  const { deps, agent, workspace, signal } = context;
  const { tree } = workspace.snapshot;
  const done = await Promise.all(batch.map(async (prepared) => ({ ...prepared, result: await prepared.run(context) })));
  signal.throwIfAborted();
  for (const [offset, { call, effect, result }] of done.entries()) {
    const action = actionOf(agent, call, effect, { before: tree, after: tree });
    const position = conversation.length + offset;
    const text = [result.text, ...(offset ? [] : rebuiltNote(conversation, context))].join('\n');
    const event = {
      type: 'tool_result',
      result: { ...result, text },
      action,
      worker: conversation.worker && deps.workerName,
    } as const;
    const isStored = await deps.conversations.append(agent, position, keyAt(agent, position), event);
    if (!isStored) return;
  }
}

/** Loads the settings and tools that all of a turn's calls share. */
async function openTools(deps: Dependencies, step: Step): Promise<Equipment> {
  const [open, project] = await Promise.all([openRun(deps, step.runId), getArtifact(deps.db, step.runId, 'project')]);
  const plan = await setupPlanOf(deps, open);
  const hosts = definitionOf(step).isIsolated ? plan.hosts : plan.workingHosts;
  return { open, plan, hosts, externalTools: externalToolsOf(step, project) };
}

/**
 * Returns a function that runs the last reply's tool calls, stopping at a question or a call that `conclude` handles.
 */
export function actor(deps: Dependencies, step: Step): () => Promise<Conversation | 'question'> {
  const { conversations } = deps;
  const signal = cancellationSignal();
  let equipment: Equipment | undefined;

  return async () => {
    for (;;) {
      signal.throwIfAborted();
      const conversation = await conversations.load(step);
      const { unanswered, files, length } = conversation;
      const [call] = unanswered;
      if (!call || !files || isConcluding(conversation, call)) return conversation;
      equipment ??= await openTools(deps, step);
      const { open, plan, hosts, externalTools } = equipment;
      const key = keyAt(step, length);
      const reply = lastReplyOf(conversation);
      const { window } = modelNamed(deps, reply?.model) ?? modelOf(deps, open.settings, step.stage);
      const maxCharacters = resultCharacters(window, callsOf(reply?.parts ?? []).length);
      const externalFor = ({ name }: ToolCall): ExternalTool | undefined =>
        externalTools.find((tool) => tool.name === name);
      const external = externalFor(call);
      if (external) {
        const result = await callExternal(deps, { runId: step.runId, key, call, maxCharacters }, external, signal);
        await conversations.append(step, length, key, {
          type: 'tool_result',
          result,
          action: actionOf(step, call, 'external'),
        });
        continue;
      }
      const batch = nextBatch(step, unanswered, (each) => !!externalFor(each) || isConcluding(conversation, each));
      const [first] = batch;
      if (!first || first.asks) return 'question';

      await open.disk.use({ name: step.conversation, snapshot: files, plan, signal }, (workspace) => {
        const context = { deps, agent: step, key, workspace, hosts, signal, maxCharacters };
        return first.effect === 'workspace_write'
          ? write(conversation, first, context)
          : runBatch(conversation, batch, context);
      });
    }
  };
}
