import { posix } from 'node:path';
import type { Agent, ToolCall, ToolDefinition, ToolResult } from '../../../src/domain/agent/conversation.ts';
import { FINISH } from '../../../src/domain/agent/conversation.ts';
import { messageOf } from '../../../src/domain/common/errors.ts';
import { describeErrors, parseModelJson, validate } from '../../../src/domain/common/validation.ts';
import { INSIDE } from '../../../src/domain/execution/sandbox.ts';
import type { ExternalTool, Project } from '../../../src/domain/run/artifacts.ts';
import { definitionOf } from '../definitions.ts';
import { askHuman } from './ask-human.ts';
import { bash } from './bash.ts';
import { recall, share } from './blackboard.ts';
import { browser } from './browser.ts';
import { edit } from './edit.ts';
import { read } from './read.ts';
import { type Tool, type ToolContext, ToolProblem } from './tool.ts';
import { write } from './write.ts';

const TOOLS: Tool[] = [bash, read, edit, write, askHuman, share, recall, browser];

function toolsOf(agent: Agent): Tool[] {
  const offered = TOOLS.filter((tool) => tool.isOffered?.(agent) ?? true);
  return definitionOf(agent).isIsolated ? offered.filter((tool) => tool !== askHuman) : offered;
}

export const externalToolsOf = (agent: Agent, project: Project): ExternalTool[] =>
  definitionOf(agent).isIsolated ? [] : project.externalTools;

export const toolDefinitions = (agent: Agent, finish: ToolDefinition, external: ExternalTool[]): ToolDefinition[] =>
  [...toolsOf(agent), finish, ...external].map(({ name, description, schema }) => ({ name, description, schema }));

export interface PreparedCall {
  call: ToolCall;
  effect: Tool['effect'];
  asks: boolean;
  /** The file in the repository that the call names, if it writes one. */
  writtenPath?: string;
  run(context: ToolContext): Promise<ToolResult>;
}

function checkCall(tools: Tool[], call: ToolCall): { tool: Tool; input: unknown } | string {
  const tool = tools.find(({ name }) => name === call.name);
  if (!tool) return `There is no such tool. The tools are ${tools.map(({ name }) => name).join(', ')}, ${FINISH}.`;
  try {
    const checked = validate(tool.schema, parseModelJson(call.input || '{}'));
    return 'errors' in checked
      ? `The input is wrong: ${describeErrors(checked.errors)}.`
      : { tool, input: checked.value };
  } catch (error) {
    return `The input is not JSON (${messageOf(error)}).`;
  }
}

function pathInRepository(input: unknown): string | undefined {
  const { path } = input as { path?: unknown };
  const relative = typeof path === 'string' ? posix.relative(INSIDE.files, posix.resolve(INSIDE.files, path)) : '';
  return relative && !/^\.\.(\/|$)/.test(relative) ? relative : undefined;
}

/** Validates a tool call. Any problem with it becomes the call's result, for the model to correct. */
export function prepareCall(agent: Agent, call: ToolCall): PreparedCall {
  const result = (text: string, isError: boolean): ToolResult => ({
    callId: call.id,
    name: call.name,
    text: text.toWellFormed(),
    isError,
  });
  const checked = checkCall(toolsOf(agent), call);
  if (typeof checked === 'string') return { call, effect: 'read', asks: false, run: async () => result(checked, true) };
  const { tool, input } = checked;
  return {
    call,
    effect: tool.effect,
    asks: !tool.run,
    writtenPath: tool.effect === 'workspace_write' ? pathInRepository(input) : undefined,
    async run(context) {
      try {
        const answer = (await tool.run?.(input, context)) ?? '';
        if (typeof answer === 'string') return result(answer, false);
        return { ...answer, ...result(answer.text, answer.isError ?? false) };
      } catch (error) {
        if (error instanceof ToolProblem) return result(error.message, true);
        throw error;
      }
    },
  };
}
