import {
  type AndOr,
  forEachChild,
  type Pipeline,
  type PipelineNode,
  parse,
  type Statement,
  type SyntaxNode,
} from 'unbash';
import type { ScriptStop } from '../reports/results.ts';
import { oneLine } from '../text/clip.ts';
import type { Command, CommandOutcome } from './sandbox.ts';

/** Text to put around a part of the script. It has no line break, so bash's messages keep their line numbers. */
interface Wrapping {
  pos: number;
  end: number;
  before: string;
  after: string;
}

/**
 * Helpers that keep a closed pipe from failing a pipeline. Each command of a pipeline has its own subshell, so its
 * traps affect no other. Exit code 141 means SIGPIPE. Python and Node report a closed pipe like any other error, so the
 * reader keeps draining it for a while, and a writer that finishes keeps its own exit code.
 */
const PRELUDE = [
  'set -eo pipefail',
  '__return() { return "$1"; }',
  '__drain() { ! read -rn 1 -t 5 _ || timeout 5 head -c 8000000 >/dev/null || :; } 2>/dev/null',
  `__write() { set -- $? "$1"; trap 'exit 0' PIPE; trap '__status=$?; '"$2"'; [ $__status != 141 ] || exit 0' EXIT; return $1; }`,
  '__read() { set -- $?; trap __drain EXIT; return $1; }',
].join('; ');

const CONDITION = /^(?:(?:\[\[?|test|!|which|type|hash|command -v|grep -\w*q\w*)\s|\(\()/;
const JUMP = /^(?:break|continue|return|false)\b|^[^|&]*\bexit [1-9]|^[{(][^|]*\bexit [1-9]/;
const READS_STATUS = /\$\{?\?|PIPESTATUS/;

const textOf = (script: string, node: SyntaxNode): string => script.slice(node.pos, node.end);

function wrap(script: string, wrappings: Wrapping[]): string {
  const outerFirst = wrappings.toSorted((a, b) => a.pos - b.pos || b.end - a.end);
  const insertions = [
    ...outerFirst.toReversed().map(({ end, after }) => ({ at: end, text: after })),
    ...outerFirst.map(({ pos, before }) => ({ at: pos, text: before })),
  ].sort((a, b) => a.at - b.at);
  const parts = insertions.map(({ at, text }, index) => script.slice(insertions[index - 1]?.at ?? 0, at) + text);
  return parts.join('') + script.slice(insertions.at(-1)?.at ?? 0);
}

/** Wraps each command of a pipeline in its traps, preserving `$?` for the command. */
function allowClosedPipes({ commands }: Pipeline): Wrapping[] {
  if (commands.length < 2) return [];
  const setUp = (index: number): string =>
    index === commands.length - 1 ? '__read' : `__write ${index === 0 ? ':' : '__drain'}`;
  return commands.map(({ pos, end }, index) => ({ pos, end, before: `{ ${setUp(index)} && :; `, after: '; }' }));
}

/**
 * `set -e` ignores a failure on the left of `&&`, so add a command that returns the list's status. In `[ -f x ] && a`
 * and `grep x && exit 1` the left side is a condition, and may fail.
 */
function failWithList(script: string, { commands, operators, end }: AndOr): Wrapping[] {
  const last = commands.at(-1);
  if (!last || operators.at(-1) !== '&&' || JUMP.test(textOf(script, last))) return [];
  // A list that ends in a condition has nothing to guard, so it can only be meant as an assertion.
  if (commands.every((command) => CONDITION.test(textOf(script, command))) && !operators.includes('||'))
    return [{ pos: commands[0]?.pos ?? last.pos, end, before: '{ ', after: '; __return $?; }' }];
  const afterConditions = commands.slice(0, -1).findLastIndex((command) => CONDITION.test(textOf(script, command))) + 1;
  const first = commands[afterConditions];
  if (!first || first === last || (afterConditions > 0 && operators.slice(afterConditions - 1).includes('||')))
    return [];
  return [{ pos: first.pos, end, before: '{ ', after: '; __return $?; }' }];
}

function strictWrappings(script: string, root: SyntaxNode): Wrapping[] {
  const wrappings: Wrapping[] = [];
  function visit(node: SyntaxNode): void {
    // Positions within backquotes refer to the text without its escapes.
    if (node.type === 'Script' && node.source !== undefined) return;
    if (node.type === 'AndOr') wrappings.push(...failWithList(script, node));
    if (node.type === 'Pipeline') wrappings.push(...allowClosedPipes(node));
    forEachChild(node, visit);
  }
  visit(root);
  return wrappings;
}

type Step = PipelineNode | AndOr;

/** In `a && b || failed=$?`, returns the assignment. The script goes on after such a part has failed. */
function keeperOf(script: string, node: SyntaxNode): SyntaxNode | undefined {
  if (node.type !== 'AndOr' || node.operators.indexOf('||') !== node.operators.length - 1) return undefined;
  return node.commands.slice(-1).find((last) => /^\w+=\$\?$/.test(textOf(script, last)));
}

/** Returns the commands that run in sequence if none fails. */
function sequenceOf(script: string, node: Statement | Step): Step[] {
  const inner = (each: Statement | Step): Step[] => sequenceOf(script, each);
  if (node.type === 'Statement') return node.background ? [] : inner(node.command);
  if (node.type === 'Subshell' || node.type === 'BraceGroup') return node.body.commands.flatMap(inner);
  if (node.type === 'AndOr' && !node.operators.includes('||')) return node.commands.flatMap(inner);
  return node.type === 'Function' ? [] : [node];
}

/** Returns a script's commands. One in a part that may fail without ending the script comes with that part's keeper. */
function stepsOf(script: string, statements: readonly Statement[]): { node: Step; keeper?: SyntaxNode }[] {
  return statements.flatMap((statement) => {
    const { command, background } = statement;
    const keeper = background ? undefined : keeperOf(script, command);
    const nodes = keeper && command.type === 'AndOr' ? command.commands.slice(0, -1) : [statement];
    return nodes.flatMap((each) => sequenceOf(script, each)).map((node) => ({ node, keeper }));
  });
}

/**
 * Makes a script fail when any command in it fails, unless the cause is a pipe that its reader closed. If
 * `progressFile` is given (a path that needs no quoting), the script records its progress there for `stopOf`.
 */
export function strictly(script: string, progressFile?: string): Pick<Command, 'script'> {
  const tree = parse(script);
  // Bash explains a syntax error best in the script as it was written.
  if (tree.errors?.length) return { script: `${PRELUDE}; ${script}` };
  const steps = progressFile ? stepsOf(script, tree.commands) : [];
  const progress = steps.flatMap(({ node }, index) => {
    if (READS_STATUS.test(textOf(script, node))) return [];
    const before = `{ { echo \${__stops-}${index} >|${progressFile} || :; } 2>/dev/null; `;
    return [{ pos: node.pos, end: node.end, before, after: '; }' }];
  });
  const stops = [...new Set(steps.flatMap(({ keeper }) => keeper ?? []))].map(({ pos, end }) => ({
    ...{ pos, end, before: '{ ' },
    after: `; __stops=$(cat ${progressFile} 2>/dev/null || :),; }`,
  }));
  return { script: `${PRELUDE}; ${wrap(script, [...progress, ...stops, ...strictWrappings(script, tree)])}` };
}

/** Returns the command at which a `strictly` script failed and the commands not run, given its progress file. */
export function stopOf(script: string, progress: string): ScriptStop {
  const shown = (text: string): string => oneLine(text, 200);
  const tree = parse(script);
  const steps = stepsOf(script, tree.commands);
  const indexes = /^\d+(,\d+)*$/.test(progress) ? progress.split(',').map(Number) : [];
  const isSimple = (node: SyntaxNode): boolean =>
    node.type === 'Pipeline' || node.type === 'AndOr'
      ? node.commands.every(isSimple) && !(node.type === 'AndOr' && node.operators.includes('&&'))
      : node.type === 'Command' &&
        !tree.commands.some(({ command }) => command.type === 'Function' && command.name.text === node.name?.text);
  const stops = indexes.flatMap((index, at) => {
    const [stopped, ...after] = steps.slice(index);
    if (!stopped) return [];
    const later = after.filter(({ keeper }) => at === indexes.length - 1 || keeper === stopped.keeper);
    return { stopped, notRun: isSimple(stopped.node) ? later : [stopped, ...later] };
  });
  if (!stops.length) return { command: shown(script), notRun: [shown(script)] };
  const textOfStep = ({ node }: { node: Step }): string => shown(textOf(script, node));
  return {
    command: stops.map(({ stopped }) => textOfStep(stopped)).join('\n'),
    notRun: stops.flatMap(({ notRun }) => notRun.map(textOfStep)),
  };
}

export interface FailedLine {
  line: number;
  command: string;
  exitCode: number;
}

export const FAILED_LINES = /\n?\[Lines that failed, with their exit codes:((?: \d+=\d+)+)\](?:\n|$)/;
const MAX_FAILED_LINES = 20;

/** A bash function that records failures. It takes a line number, the status to return, and the line's exit codes. */
const NOTE_FAILURES = `__note() { local code; for code in "\${@:3}"; do [[ $code =~ ^(0|141)$ ]] || { printf " %s" "$1=$code" >>"$__failures"; } 2>/dev/null || :; done; return "$2"; }`;

/**
 * Runs a script as plain `bash -c` does, and lists the failed lines at the end of its output, which is never clipped.
 * The script runs in its own shell, so that its traps, `exec` and `exit` work as usual.
 */
export function leniently(script: string): Pick<Command, 'script' | 'args'> {
  const tree = parse(script);
  // The ERR trap misses the left of `&&` and a pipe's writer, so record those. `&& :` keeps `set -e` ignoring them.
  function noted({ command }: Statement): Wrapping[] {
    const isPipe = command.type === 'Pipeline' && command.commands.length > 1;
    if (isPipe && !script.includes('PIPESTATUS'))
      return [
        { pos: command.pos, end: command.end, before: '{ ', after: `; __note $LINENO $? \${PIPESTATUS[@]} && :; }` },
      ];
    const lists = command.type === 'AndOr' ? failWithList(script, command) : [];
    return lists.map((list) => ({ ...list, after: '; __note $LINENO $? $? && :; }' }));
  }
  const lists = (tree.errors?.length ? [] : tree.commands).flatMap(noted);
  const note = `trap '{ printf " %s" "$LINENO=$?" >>"$__failures"; } 2>/dev/null || :' ERR`;
  return {
    script: `failures=$(mktemp) || exec bash -c "$2" bash
bash -c "__failures=$(printf %q "$failures"); $1" bash
status=$?
[ -s "$failures" ] && printf '\\n[Lines that failed, with their exit codes:%s]\\n' "$(cut -d ' ' -f 1-200 "$failures")"
rm -f "$failures"
exit $status`,
    args: [`${NOTE_FAILURES}; ${note}; ${wrap(script, lists)}`, script],
  };
}

/** Removes the list of failed lines that `leniently` added to the output, and returns it parsed. */
export function takeFailedLines(
  script: string,
  outcome: CommandOutcome,
): { outcome: CommandOutcome; failedLines: FailedLine[] } {
  const output = new TextDecoder().decode(outcome.output);
  const failures = output.match(FAILED_LINES)?.[1];
  if (!failures) return { outcome, failedLines: [] };
  const lines = script.split('\n');
  const byLine = new Map<number, FailedLine>();
  for (const [, number, exitCode] of failures.matchAll(/(\d+)=(\d+)/g)) {
    const line = Number(number);
    byLine.set(line, { line, command: oneLine(lines[line - 1] ?? '', 200), exitCode: Number(exitCode) });
  }
  return {
    outcome: { ...outcome, output: new TextEncoder().encode(output.replace(FAILED_LINES, '')) },
    failedLines: [...byLine.values()].slice(0, MAX_FAILED_LINES),
  };
}
