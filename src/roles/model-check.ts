import { randomInt } from 'node:crypto';
import { finishTool } from '../../activities/agent/tools/finish.ts';
import { toolDefinitions } from '../../activities/agent/tools/index.ts';
import { callsOf, type Message, type Reply, type ReplyPart, textOf } from '../domain/agent/conversation.ts';
import type { ModelSettings } from '../domain/agent/model-settings.ts';
import { hasWrittenCall } from '../domain/agent/sanitizer.ts';
import { messageOf, PullhandError } from '../domain/common/errors.ts';
import { type Finding, failed } from '../domain/common/finding.ts';
import { DEFAULT_PIPELINE } from '../domain/pipelines/pipelines.ts';
import { oneLine } from '../domain/text/clip.ts';
import { createModel } from '../model/model.ts';
import { askServerWindow } from '../model/server-window.ts';

/** A local server may have to load its model first. */
const TIMEOUT_MS = 300_000;
/** A smaller context window leaves no room for work after the rules, the thread and one file. */
const LEAST_USEFUL_WINDOW = 32_000;
const TOOL_ADVICE =
  "Choose a model that was trained for tools, and turn on its server's tool calling (`--jinja` for llama.cpp, `--enable-auto-tool-choice` with a parser for vLLM).";

const TASK =
  'In one reply, call the tool `read` twice: on word.txt and on other.txt. Then reply with what the files hold.';

export interface ModelReport {
  /** What worked, as the end of a sentence that begins with the model's name. */
  summary: string;
  /** A fault that would make every run fail. */
  fault?: string;
  warnings: string[];
  /** The window that the server itself names, if that is not the one in the settings. */
  serverWindow?: number;
}

export function explainFailure(error: unknown): string {
  const { output, next } = error instanceof PullhandError ? error : ({} as Partial<PullhandError>);
  const advice = next?.replace(/^Ask the operator to/, 'You should').replace(/,? [tT]hen say CONTINUE\.$/, '.');
  return [messageOf(error), output && oneLine(output, 400), !/doctor|CONTINUE/.test(advice ?? '') && advice]
    .filter(Boolean)
    .join(' ');
}

export const failureOf = (error: unknown): Finding => failed(oneLine(explainFailure(error), 900));

function windowWarnings(known: number | undefined, served: number | undefined): string[] {
  const window = served ?? known;
  if (!window) return ['Its context window is unknown. Set PULLHAND_MODEL_CONTEXT.'];
  if (window < LEAST_USEFUL_WINDOW)
    return [
      `A window under ${LEAST_USEFUL_WINDOW} tokens is too small for most tasks. Raise it (\`-c\` for llama.cpp, OLLAMA_CONTEXT_LENGTH for Ollama), and set PULLHAND_MODEL_CONTEXT to it.`,
    ];
  return served && (!known || known > served) ? [`Set PULLHAND_MODEL_CONTEXT=${served}, which its server allows.`] : [];
}

/** Sends a builder's real tools, asks for two calls at once, and hands their results back. Throws if a request is refused. */
export async function checkModel(
  settings: ModelSettings,
  signal?: AbortSignal,
  asksWindow = true,
): Promise<ModelReport> {
  const model = await createModel(settings);
  const agent = { runId: 'doctor', conversation: 'doctor', stage: 'build' };
  const tools = toolDefinitions(agent, finishTool(agent.stage, DEFAULT_PIPELINE, model.cachesTools), []);
  const messages: Message[] = [
    { role: 'system', text: 'You are an agent with tools. This is a test of them.' },
    { role: 'user', text: TASK },
  ];
  const call = (): Promise<Reply> =>
    model.call({
      messages,
      tools,
      labels: { run: 'doctor', repo: 'pullhand/doctor', stage: 'doctor' },
      signal: AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]),
    });

  const { parts } = await call();
  const served = asksWindow ? await askServerWindow(settings) : undefined;
  const window = served ?? model.window;
  const size = window ? `, and has a window of ${window} tokens` : '';
  const warnings = windowWarnings(model.window, served);
  if (!model.hasPrice) warnings.push('Its price is unknown, so budgets cannot be enforced. Set PULLHAND_MODEL_PRICE.');
  const report = { warnings, serverWindow: served === model.window ? undefined : served };
  const calls = callsOf(parts);
  const said = oneLine(textOf(parts), 150);
  if (hasWrittenCall(textOf(parts)) && !calls.length)
    return { ...report, summary: `answers${size}`, fault: `It wrote its tool call as text: ${said} ${TOOL_ADVICE}` };
  if (!calls.length) {
    warnings.unshift(`It called no tool when asked to, and said: "${said}" ${TOOL_ADVICE}`);
    return { ...report, summary: `answers${size}` };
  }

  const word = String(randomInt(10_000, 100_000));
  async function answer(asking: ReplyPart[]): Promise<ReplyPart[]> {
    const results = callsOf(asking).map(
      ({ id, name }): Message => ({ role: 'tool', callId: id, name, text: word, isError: false }),
    );
    messages.push({ role: 'assistant', parts: asking, model: model.name }, ...results);
    return (await call()).parts;
  }
  const repeatsWord = (reply: ReplyPart[]): boolean => JSON.stringify(reply).includes(word);
  const second = await answer(parts);
  // A model that makes one call at a time reads the other file before it replies.
  const last = callsOf(second).length && !repeatsWord(second) ? await answer(second) : second;
  if (!repeatsWord(last)) warnings.unshift("It did not repeat the tool's result.");
  const tool = oneLine(calls[0]?.name ?? '', 40);
  const done =
    calls.length > 1 ? `made ${calls.length} calls at once, read their results` : `called ${tool}, read its result`;
  return { ...report, summary: `${done}${size}` };
}

export async function modelFinding(settings: ModelSettings, signal?: AbortSignal): Promise<Finding> {
  const { summary, fault, warnings } = await checkModel(settings, signal);
  const message = [`${settings.provider}/${settings.id} ${summary}.`, fault, ...warnings].filter(Boolean).join(' ');
  return { status: fault ? 'failed' : warnings.length ? 'warning' : 'ok', message };
}
