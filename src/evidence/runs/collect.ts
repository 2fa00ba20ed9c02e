import picomatch from 'picomatch';
import type { WatchedCommand } from '../../domain/execution/live-output.ts';
import { type CommandOutcome, INSIDE } from '../../domain/execution/sandbox.ts';
import { REPORT_LIMITS } from '../../domain/reports/limits.ts';
import type { CheckTraces, ReportFile } from '../../domain/reports/read.ts';

export type RunCommand = (command: WatchedCommand) => Promise<CommandOutcome>;

const NO_HOSTS = { allowed: [], operator: [], advice: '' };

/** For each glob, the folder under which it can match and a pattern for `find -name` that misses no match. */
export const searchesFor = (globs: string[]): string[] =>
  globs.flatMap((glob) => {
    const { base, isGlob } = picomatch.scan(glob);
    if (!base.startsWith('/') && !base.split('/').includes('..')) {
      const name = glob.split('/').at(-1) ?? '';
      return [`./${base}`, isGlob && /^[\w.*-]+$/.test(name) ? name : '*'];
    }
    return [];
  });

/**
 * Lists the files that may be reports as `KIND PATH`, each ended by a zero byte. Its arguments are from `searchesFor`.
 * A file is new only if both its mtime and its ctime are after `$folder/start`, so a future mtime is not enough.
 */
export const LIST_REPORTS = `list_reports() {
  local is_new=(-newer "$folder/start" -cnewer "$folder/start") gradle='*/build/test-results/*/TEST-*.xml'
  find . \\( -name .git -o -name node_modules -o -name .venv -o -name .tox \\) -prune -o -name '*.xml' ! -type d \\
    \\( "\${is_new[@]}" -printf 'found %p\\0' -o -path "$gradle" -printf 'stale %p\\0' \\)
  while (($# > 1)); do
    find "$1" -name "$2" ! -type d "\${is_new[@]}" -printf 'named %p\\0'
    shift 2
  done
} 2> /dev/null`;

/** Sends each file as its kind, path and size, each ended by a zero byte, and then its content. */
const SEND_FILES = `exec 2> /dev/null
folder=$1 output=$2 workspace=$(pwd -P) left=${REPORT_LIMITS.totalBytes} files=0
shift 2
${LIST_REPORTS}
send() {
  local size=-1
  ((++files > ${REPORT_LIMITS.files})) && { printf 'overflow\\0\\0-1\\0'; return 1; }
  [[ -f $2 && ! -L $2 ]] && size=$(($(wc -c < "$2")))
  ((size > ${REPORT_LIMITS.fileBytes} || size > left)) && size=-1
  printf '%s\\0%s\\0%s\\0' "$1" "$2" "$size"
  ((size <= 0)) || { ((left -= size)); head -c "$size" -- "$2"; }
  return 0
}
printf 'workspace\\0%s\\0-1\\0' "$workspace"
[[ $output ]] && send output "$output"
for file in "$folder"/reports/*; do [[ ! -e $file ]] || send hook "$file" || break; done
while IFS= read -r -d '' entry; do
  kind=\${entry%% *} file=\${entry#* }
  if [[ $kind == named ]]; then
    # A folder on the way to a named file may be a link too.
    [[ $(realpath -- "$file") == "$workspace"/* ]] || { printf 'named\\0%s\\0-1\\0' "$file"; continue; }
  elif [[ \${file##*/} != TEST-* ]]; then
    [[ -f $file && ! -L $file ]] && LC_ALL=C read -r -N 2000 start < "$file"
    [[ -f $file && $start == *'<testsuite'* ]] || continue
  fi
  send "$kind" "$file" || break
done < <(list_reports "$@")
rm -rf "$folder"
printf 'end\\0\\0-1\\0'`;

function* entriesOf(stream: Buffer): Generator<ReportFile & { kind: string }> {
  let at = 0;
  const field = (): string => {
    const end = stream.indexOf(0, at);
    const text = stream.toString('utf8', at, end < 0 ? at : end);
    at = end < 0 ? stream.length : end + 1;
    return text;
  };
  while (at < stream.length) {
    const kind = field();
    const path = field().replace(/^(?:\.\/+)+/, '');
    const size = Number.parseInt(field(), 10);
    yield { kind, path, text: size >= 0 ? stream.toString('utf8', at, at + size) : undefined };
    if (size > 0) at += size;
  }
}

export interface Collection {
  /** The check's own folder, which is removed. */
  folder: string;
  /** The file with the whole output, if that was clipped. */
  outputFile?: string;
  globs: string[];
  signal?: AbortSignal;
}

export type Collected = Pick<CheckTraces, 'workspace' | 'hookFiles' | 'files' | 'problems'> & { output?: string };

/** Reads what a check left from inside the sandbox, since the host may not see its files and must follow no link. */
export async function collectReports(run: RunCommand, collection: Collection): Promise<Collected> {
  const { folder, outputFile, globs, signal } = collection;
  const chunks: Uint8Array[] = [];
  let room = 2 * REPORT_LIMITS.totalBytes;
  await run({
    script: SEND_FILES,
    args: [folder, outputFile ?? '', ...searchesFor(globs)],
    // Use a fixed `PATH`: the usual one starts with workspace folders, which the check may have written to.
    env: { PATH: '/usr/bin:/bin' },
    hosts: NO_HOSTS,
    onOutput(chunk) {
      room -= chunk.length;
      if (room >= 0) chunks.push(chunk);
    },
    timeoutMs: 120_000,
    keepBytes: 0,
    signal,
  });
  const entries = [...entriesOf(Buffer.concat(chunks))];
  const ofKind = (...kinds: string[]): typeof entries => entries.filter(({ kind }) => kinds.includes(kind));
  const output = ofKind('output')[0]?.text;
  const problems: string[] = [];
  if (outputFile && output === undefined) problems.push('The output is too large to be read.');
  if (ofKind('overflow').length > 0) problems.push(`There are over ${REPORT_LIMITS.files} reports.`);
  if (entries.at(-1)?.kind !== 'end') problems.push('The reports could not all be read.');
  const files = new Map<string, ReportFile>();
  for (const { kind, path, text } of ofKind('found', 'stale', 'named')) {
    files.set(path, { path, text, isStale: kind === 'stale' });
  }
  return {
    workspace: ofKind('workspace')[0]?.path ?? INSIDE.files,
    output,
    hookFiles: ofKind('hook'),
    files: [...files.values()].sort((a, b) => (a.path < b.path ? -1 : 1)),
    problems,
  };
}
