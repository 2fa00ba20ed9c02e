import { Type } from 'typebox';
import { printable } from '../../../src/domain/text/clip.ts';
import { type ToolContext, ToolProblem } from './tool.ts';

const MAX_FILE_BYTES = 10 * 2 ** 20;
const TIMEOUT_MS = 60_000;

export const PathSchema = Type.String({
  minLength: 1,
  maxLength: 4096,
  pattern: '^[^\\x00]*$',
  description: "Relative to the repository's root.",
});

// Files are reached through the sandbox, like everything else, so no path or link can lead out of it.
const READ = `[ -d "$1" ] && { echo "$1 is a folder. List it with bash."; exit 1; }
[ -f "$1" ] || { echo "There is no file $1. Look for it with bash."; exit 1; }
head -c ${MAX_FILE_BYTES + 1} < "$1"`;

const WRITE = `[ ! -e "$1" ] || [ -f "$1" ] || { echo "$1 is not a plain file."; exit 1; }
case $1 in ?*/*) [ -d "\${1%/*}" ] || mkdir -p -- "\${1%/*}" || exit; esac
cat > "$1"`;

async function inSandbox(
  { workspace, signal }: ToolContext,
  script: string,
  path: string,
  stdin?: Uint8Array,
): Promise<Uint8Array> {
  // A write is never interrupted: half a file is worse than a moment's delay.
  const command = {
    script,
    args: [path],
    stdin,
    timeoutMs: TIMEOUT_MS,
    keepBytes: MAX_FILE_BYTES + 1,
    signal: stdin ? undefined : signal,
  };
  const { exitCode, output, notices } = await workspace.shell.runPlain(command);
  if (exitCode === 0) return output;
  const message = [printable(output.subarray(0, 1000)).trim(), ...notices].join(' ');
  throw new ToolProblem(
    /read-only/i.test(message) ? `${message}\nOnly the repository and /tmp can be written.` : message,
  );
}

export async function readFile(context: ToolContext, path: string): Promise<Uint8Array> {
  const bytes = await inSandbox(context, READ, path);
  if (bytes.length > MAX_FILE_BYTES)
    throw new ToolProblem(`${path} is over ${MAX_FILE_BYTES / 2 ** 20} MiB. Use grep or sed on it with bash.`);
  return bytes;
}

export async function writeFile(context: ToolContext, path: string, bytes: Uint8Array): Promise<void> {
  await inSandbox(context, WRITE, path, bytes);
}
