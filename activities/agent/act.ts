import { cancellationDetails, cancellationSignal } from '@temporalio/activity';
import type { ExternalTool } from '../../src/domain/artifacts.ts';
import type { Conversation, LeftOut, Step, ToolCall, ToolResult } from '../../src/domain/conversation.ts';
import { getArtifact } from '../../src/store/artifacts.ts';
import type { Workspace } from '../../src/workspace/workspace.ts';
import { type Dependencies, openRun, recipeOf, workingHosts } from '../dependencies.ts';
import type { Effects } from '../types.ts';
import { callExternal } from './tools/external.ts';
import { type PreparedCall, prepareCall } from './tools/index.ts';
import type { ToolContext } from './tools/tool.ts';

const MAX_READS_AT_ONCE = 8;

/** The calls to run together next: a row of reads, or one call of any other kind. */
function nextBatch(calls: ToolCall[], external: ExternalTool[]): PreparedCall[] {
  const prepared = calls.slice(0, MAX_READS_AT_ONCE).map(prepareCall);
  const firstOther = prepared.findIndex(
    ({ effect }, index) => effect !== 'read' || external.some(({ name }) => name === calls[index]?.name),
  );
  return firstOther < 0 ? prepared : prepared.slice(0, Math.max(1, firstOther));
}

const describeLeftOut = ({ path, reason }: LeftOut): string =>
  `Note: ${path} is not part of the change, because ${reason}.`;

export function actActivity(deps: Dependencies): Pick<Effects, 'act'> {
  const { db, conversations } = deps;

  /** A result's place in the conversation names it, whichever attempt gets there first. */
  const keyAt = (step: Step, conversation: Conversation, offset = 0): string =>
    `${step.conversation}/result/${conversation.length + offset}`;

  async function write(
    step: Step,
    conversation: Conversation,
    prepared: PreparedCall,
    context: ToolContext,
  ): Promise<void> {
    const { workspace, signal } = context;
    await workspace.markDirty();
    const result = await prepared.run(context);
    // A cancelled run keeps what the command had done. A worker that is going away leaves it to the next attempt.
    if (signal.aborted && !cancellationDetails()?.cancelRequested) signal.throwIfAborted();
    const leftOut = [...(await workspace.capture()), ...(await untracked(workspace, prepared, result))];
    const news =
      step.stage === 'build'
        ? leftOut.filter(({ path }) => !conversation.leftOut.some((known) => known.path === path))
        : [];
    const text = [result.text, ...news.map(describeLeftOut)].join('\n');
    await conversations.append(step, keyAt(step, conversation), {
      type: 'tool_result',
      result: { ...result, text },
      files: workspace.snapshot,
      leftOut,
    });
    await workspace.markClean();
  }

  async function untracked(
    workspace: Workspace,
    { writtenPath }: PreparedCall,
    result: ToolResult,
  ): Promise<LeftOut[]> {
    if (!writtenPath || result.isError || (await workspace.tracks(writtenPath))) return [];
    return [{ path: writtenPath, reason: 'git ignores it, or it lies in a submodule' }];
  }

  async function read(
    step: Step,
    conversation: Conversation,
    batch: PreparedCall[],
    context: ToolContext,
  ): Promise<void> {
    const results = await Promise.all(batch.map((prepared) => prepared.run(context)));
    context.signal.throwIfAborted();
    for (const [offset, result] of results.entries()) {
      await conversations.append(step, keyAt(step, conversation, offset), { type: 'tool_result', result });
    }
  }

  return {
    async act(step) {
      const signal = cancellationSignal();
      const [{ settings, target, disk }, project] = await Promise.all([
        openRun(deps, step.runId),
        getArtifact(db, step.runId, 'project'),
      ]);

      for (;;) {
        signal.throwIfAborted();
        const conversation = await conversations.load(step);
        const { unanswered, files } = conversation;
        const [call] = unanswered;
        const external = project.externalTools.find(({ name }) => name === call?.name);
        if (call && external) {
          const key = keyAt(step, conversation);
          await conversations.append(step, key, {
            type: 'tool_result',
            result: await callExternal(deps, { runId: step.runId, key, call }, external, signal),
          });
          continue;
        }
        const batch = nextBatch(unanswered, project.externalTools);
        const [first] = batch;
        if (!first || !files) return 'done';
        if (first.effect === 'ask') return 'question';

        await disk.use(
          { name: step.conversation, snapshot: files, recipe: recipeOf(deps, target, project), signal },
          (workspace) => {
            const context = { workspace, hosts: workingHosts(deps, settings), signal };
            return first.effect === 'write'
              ? write(step, conversation, first, context)
              : read(step, conversation, batch, context);
          },
        );
      }
    },
  };
}
