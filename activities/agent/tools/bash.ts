import { Type } from 'typebox';
import { recordOf } from '../../../src/domain/execution/sandbox.ts';
import { offlineWithoutHosts } from '../../../src/domain/network/package-managers.ts';
import type { Placement } from '../../../src/evidence/context.ts';
import { placementIn } from '../../environments/running.ts';
import { underLease } from './leased.ts';
import { type Tool, ToolProblem } from './tool.ts';

const SECONDS = { usual: 300, most: 1800 };
/** Linux limits one argument to 128 KiB. */
const MAX_COMMAND_BYTES = 120_000;

const schema = Type.Object({
  command: Type.String({ minLength: 1 }),
  timeout_seconds: Type.Optional(
    Type.Number({ exclusiveMinimum: 0, description: `Default ${SECONDS.usual}, at most ${SECONDS.most}.` }),
  ),
});

export const bash: Tool<typeof schema> = {
  name: 'bash',
  description:
    "Runs a command in the repository's root, and gives its output and exit code. Each call is a new shell, and whatever it leaves running is stopped, so start a server and use it in one call. Long output is clipped, and kept whole in a file.",
  schema,
  effect: 'workspace_write',
  async run({ command, timeout_seconds = SECONDS.usual }, context) {
    const { agent, workspace, hosts, signal, maxCharacters } = context;
    if (command.includes('\0'))
      throw new ToolProblem("A command cannot hold a NUL character. Write it as printf '\\0'.");
    if (Buffer.byteLength(command) > MAX_COMMAND_BYTES)
      throw new ToolProblem('The command is too long. Write it to a file in /tmp, and run that.');
    const timeoutMs = Math.min(timeout_seconds, SECONDS.most) * 1000;
    const { conversation, task } = agent;
    const label = { title: "An agent's command", command, conversation, task };
    async function run(place: Placement): Promise<string> {
      const env = { ...offlineWithoutHosts(hosts), ...place.env };
      const request = { script: command, hosts, timeoutMs, keepBytes: maxCharacters, ...place, env, label };
      const { output, exitCode } = recordOf(command, await workspace.shell.run(request));
      return `${output || '(no output)'}\n[exit code ${exitCode}]`;
    }
    if (!agent.tenancy) return run({ signal });
    return underLease(context, async (running) => ({ text: await run(placementIn([running], signal)) }));
  },
};
