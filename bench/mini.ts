import { existsSync } from 'node:fs';
import { mkdtemp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { userFolders } from '../src/config/paths.ts';
import { millisecondsOf } from './figure.ts';
import type { Harness } from './harness.ts';
import { commandAt, stepOf } from './script.ts';

const VERSION = '2.4.6';
const SUBMIT = 'echo COMPLETE_TASK_AND_SUBMIT_FINAL_OUTPUT';

export async function installMini(): Promise<string> {
  const folder = join(userFolders().cache, `mini-swe-agent-${VERSION}`);
  const program = join(folder, 'bin/mini');
  if (!existsSync(program)) {
    await execa('python3', ['-m', 'venv', folder]);
    await execa(join(folder, 'bin/pip'), ['install', `mini-swe-agent==${VERSION}`]);
  }
  return program;
}

/** Returns a completion that is not streamed, which is what mini-swe-agent asks for. */
function completionOf(step: number, command: string): Response {
  const call = { id: `c${step}`, type: 'function', function: { name: 'bash', arguments: JSON.stringify({ command }) } };
  return Response.json({
    choices: [{ index: 0, finish_reason: 'tool_calls', message: { role: 'assistant', tool_calls: [call] } }],
    usage: { prompt_tokens: 1000, completion_tokens: 100 },
  });
}

/** Has the `mini` command run the builder's commands. Returns the total time, and when each model request came. */
export async function runMini(
  harness: Harness,
  program: string,
  count: number,
): Promise<{ ms: number; times: number[] }> {
  const times: number[] = [];
  harness.script = (request) => {
    times.push(performance.now());
    const step = stepOf(request);
    return completionOf(step, step < count ? commandAt(step) : SUBMIT);
  };
  const cwd = await mkdtemp(join(harness.folder, 'mini-'));
  const env = {
    PATH: process.env.PATH,
    HOME: cwd,
    OPENAI_API_BASE: harness.modelUrl,
    OPENAI_API_KEY: 'scripted-model-key',
    MSWEA_CONFIGURED: 'true',
    MSWEA_COST_TRACKING: 'ignore_errors',
    // Without this, its start-up would include a download of prices.
    LITELLM_LOCAL_MODEL_COST_MAP: 'True',
  };
  const args = ['--model', 'openai/scripted', '--task', 'Keep a log.', '--yolo', '--exit-immediately'];
  const ms = await millisecondsOf(() => execa(program, args, { cwd, env, extendEnv: false, stdin: 'ignore' }));
  const written = (await readFile(join(cwd, 'log.txt'), 'utf8')).trim().split('\n').length;
  if (written !== Math.ceil(count / 2)) throw new Error(`mini wrote ${written} lines in ${count} steps`);
  return { ms, times };
}
