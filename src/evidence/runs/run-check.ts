import { randomBytes } from 'node:crypto';
import type { Selection } from '../../domain/evidence/selection.ts';
import type { CommandLabel } from '../../domain/execution/live-output.ts';
import { INSIDE, REPOSITORY_COMMAND, recordOf } from '../../domain/execution/sandbox.ts';
import { stopOf, strictly } from '../../domain/execution/strict-shell.ts';
import { SERVICE_NOTICE } from '../../domain/recipe/services.ts';
import type { CheckRun } from '../../domain/reports/check-run.ts';
import { notRunInPackageScripts } from '../../domain/reports/package-scripts.ts';
import { readResults } from '../../domain/reports/read.ts';
import type { ScriptStop } from '../../domain/reports/results.ts';
import { type Collected, collectReports, LIST_REPORTS, type RunCommand, searchesFor } from './collect.ts';
import { FUNCTIONS, HOOK_FILES, INSTALL_HOOKS } from './hooks.ts';

export interface Check {
  script: string;
  env: Record<string, string>;
  /** Paths or globs of the reports that the script writes. */
  reports?: string[];
  /** Tells the runners to run only some tests. */
  selection?: Selection;
  timeoutMs?: number;
  label?: Omit<CommandLabel, 'command'>;
  signal?: AbortSignal;
}

/**
 * Runs `$1` with the hooks in place, and then prints a last line that says how far it got and whether it left reports.
 * `$2` is the number of files to write. A name and a content follow for each, and then the searches for reports.
 * A file's time moves in ticks of some milliseconds, so the check waits for the tick after `start` was written.
 */
const wrapperFor = (folder: string): string => `folder=${folder} check=$1 files=$2
shift 2
${LIST_REPORTS}
mkdir -p "$folder"/{reports,python,node_modules} || exec bash -c "$check" bash
: > "$folder/start"
{
for ((; files > 0; files--)); do printf %s "$2" > "$folder/$1"; shift 2; done
${INSTALL_HOOKS}
until [[ $folder/tick -nt $folder/start ]] || ((++tries > 100000)); do : > "$folder/tick"; done
} 2> /dev/null
bash -c "$check" bash
status=$?
exec 2> /dev/null
PATH=/usr/bin:/bin
[[ $pth ]] && rm -f "$pth"
read -r progress < "$folder/progress"
reports=("$folder"/reports/*)
left=none
if [[ -e $reports ]] || read -r -d '' _ < <(list_reports "$@"); then left=reports; else rm -rf "$folder"; fi
echo "[$folder \${progress:0:200} $left]"
exit $status`;

/** The sandbox leaves this line where it has clipped an output. */
const CLIPPED = new RegExp(`\\n\\[… \\d+ bytes left out\\. All of it is in (${INSIDE.outputs}/\\w+\\.log) …\\]\\n`);

const NOTHING: Collected = { workspace: INSIDE.files, hookFiles: [], files: [], problems: [] };

/** Returns the root `package.json`, if the command that failed runs a package manager. */
async function manifestFor(
  run: RunCommand,
  { command }: ScriptStop,
  signal?: AbortSignal,
): Promise<string | undefined> {
  if (!/\b(npm|pnpm|yarn|bun)\b/.test(command)) return undefined;
  const reading = {
    script: '[ -f package.json ] && head -c 1000000 package.json',
    timeoutMs: 60_000,
    keepBytes: 1_000_000,
  };
  return new TextDecoder().decode((await run({ ...reading, signal })).output);
}

/** Runs a check strictly, and reads each test's result. A second command is needed only for reports or a long output. */
export async function runCheck(
  run: RunCommand,
  { script, env, reports = [], selection, timeoutMs = REPOSITORY_COMMAND.timeoutMs, label, signal }: Check,
): Promise<CheckRun> {
  const folder = `/tmp/pullhand-check-${randomBytes(6).toString('hex')}`;
  const globs = reports.map((glob) => glob.replace(`${INSIDE.files}/`, '').replace(/^\.\//, '')).filter(Boolean);
  const strict = strictly(script, `${folder}/progress`).script;
  const files = Object.entries({ ...HOOK_FILES, ...selection });
  const outcome = await run({
    ...REPOSITORY_COMMAND,
    timeoutMs,
    script: wrapperFor(folder),
    args: [
      /\b(cargo test|mvn)\b/.test(script) ? `. ${folder}/${FUNCTIONS}; ${strict}` : strict,
      String(files.length),
      ...files.flat(),
      ...searchesFor(globs),
    ],
    env,
    label: label && { ...label, command: script, wrapperOutput: new RegExp(`\\[${folder} \\S* \\w+\\]`) },
    signal,
  });

  const lastLine = new RegExp(`\\[${folder} (\\S*) (none|reports)\\]\\n`);
  const printed = new TextDecoder().decode(outcome.output);
  const [, progress = '', left] = printed.match(lastLine) ?? [];
  const record = recordOf(script, { ...outcome, output: Buffer.from(printed.replace(lastLine, '')) });
  const stop = outcome.exitCode === 0 ? undefined : stopOf(script, progress);
  if (signal?.aborted) return { record, tests: undefined, stop };

  const outputFile = outcome.output.length > REPOSITORY_COMMAND.keepBytes ? printed.match(CLIPPED)?.[1] : undefined;
  const collected =
    left !== 'none' || outputFile ? await collectReports(run, { folder, outputFile, globs, signal }) : NOTHING;
  const output = (collected.output ?? printed).replace(lastLine, '');
  if (stop) stop.notRun.unshift(...notRunInPackageScripts(output, stop.command, await manifestFor(run, stop, signal)));
  const tests = readResults({
    ...collected,
    script,
    globs,
    output,
    problems: left ? collected.problems : ['The check was stopped before its end.', ...collected.problems],
  });
  const failedService = outcome.notices.find((notice) => notice.startsWith(SERVICE_NOTICE));
  return { record, tests, stop, failedService };
}
