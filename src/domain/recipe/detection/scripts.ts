import { forEachChild, parse, type Command as Simple, type SyntaxNode } from 'unbash';
import type { Place } from '../../ecosystems/ecosystem.ts';
import { ECOSYSTEMS } from '../../ecosystems/index.ts';
import { LIMITS } from './limits.ts';
import {
  type Command,
  hasPurpose,
  leniencyOfName,
  leniencyOfOptions,
  type Meaning,
  meaningOfName,
  meaningOfParts,
  type Operation,
} from './operation.ts';
import { nameOf, resolvePath } from './paths.ts';
import { INTERPRETERS, purposeOfProgram } from './programs.ts';
import type { Repository } from './repository.ts';
import { unique } from './values.ts';

/** Programs that only run the rest of their arguments. */
const WRAPPERS = /^(env|cross-env|time|exec|xvfb-run)$/;

/** One run of the check stands for all of CI's shards. */
const SHARD = / --(shard(-id|-index|-count)?|num-shards|splits)[= ]\S+|(?<= --splits.*) --group[= ]\S+/g;
const ALWAYS_SUCCEEDS = /^(true|:|exit 0)$|^(echo|printf)\b/;

/** Whether a list ends in `|| true` or the like. */
function hidesFailure(node: SyntaxNode, script: string): boolean {
  const last = node.type === 'AndOr' && node.operators.at(-1) === '||' ? node.commands.at(-1) : undefined;
  return last?.type === 'Command' && ALWAYS_SUCCEEDS.test(script.slice(last.pos, last.end).trim());
}

/** Splits `a && b; c` into its commands, which all have to succeed. Any other construct stays in one piece. */
function sequence(node: SyntaxNode): SyntaxNode[] {
  if (node.type === 'Script') return node.commands.flatMap(sequence);
  if (node.type === 'Statement' && !node.background) return sequence(node.command);
  return node.type === 'AndOr' && !node.operators.includes('||') ? [...node.commands] : [node];
}

function simpleCommands(node: SyntaxNode): Simple[] {
  if (node.type === 'Command') return [node];
  const found: Simple[] = [];
  forEachChild(node, (child) => found.push(...simpleCommands(child)));
  return found;
}

function toCommand(node: Simple): { command: Command; variables: string[] } {
  const variables = node.prefix.flatMap((item) => (item.type === 'Assignment' ? [item.text] : []));
  const all = [...(node.name ? [node.name] : []), ...node.args].map((word) => ({
    text: word.text,
    value: word.type === 'Word' ? word.value : word.text,
  }));
  const isWrapped = WRAPPERS.test(all[0]?.value ?? '') && all.length > 1;
  const start = isWrapped ? all.findIndex(({ text }, index) => index > 0 && !/^(\w+=|-)/.test(text)) : 0;
  variables.push(...all.slice(0, Math.max(start, 0)).flatMap(({ text }) => (/^\w+=/.test(text) ? [text] : [])));
  const [name, ...args] = start < 0 ? [] : all.slice(start);
  // Finds the program in forms such as "$(which pytest)" and "${PREFIX}pytest".
  const program = nameOf(name?.value.replace(/^(?:`|\$\()which (\S+)[`)]$|^\$\{\w+\}(\w+)$/, '$1$2') ?? '');
  const words = name ? [name, ...args].map(({ text }) => text) : [];
  return { command: { program, args: args.map(({ value }) => value), words }, variables };
}

/** The state that a script's earlier commands leave for its later ones. */
interface Shell {
  start: string;
  folder: string;
  exported: string[];
  /** A `cd` went outside the repository, or to a folder that depends on a variable. */
  isFolderUnknown: boolean;
}

/** Applies a command that only changes the folder or sets variables. Returns false for any other command. */
function applyToShell(node: SyntaxNode, shell: Shell): boolean {
  if (node.type !== 'Command') return false;
  const { command, variables } = toCommand(node);
  const { program, args, words } = command;
  if (program === 'cd' || program === 'pushd') {
    const target = args[0]?.includes('$') ? undefined : resolvePath(shell.folder, args[0] ?? '~');
    shell.isFolderUnknown ||= target === undefined;
    shell.folder = target ?? shell.folder;
  } else if (program === 'popd') shell.folder = shell.start;
  else if (program === 'export') shell.exported.push(...words.filter((word) => /^\w+=/.test(word)));
  else if (!words.length) shell.exported.push(...variables);
  else return false;
  return true;
}

/** Classifies each command of a bash script, following the scripts and Make targets that it runs. */
export class ScriptReader {
  readonly #repository: Repository;
  #commandsLeft: number = LIMITS.commands;

  constructor(repository: Repository) {
    this.#repository = repository;
  }

  place(folder: string, depth = 0): Place {
    return {
      repository: this.#repository,
      folder,
      readScript: (script, other = folder) => this.read(script, other, depth + 1),
    };
  }

  async read(script: string, start: string, depth = 0): Promise<Operation[]> {
    const tree = parse(script);
    const unreadable: Operation = {
      purpose: 'unknown',
      text: script,
      folder: start,
      variables: [],
      ecosystems: [],
      flaw: 'unusable',
    };
    // Each script in a chain of scripts takes up to two levels: the command that runs it, and its text.
    if (tree.errors?.length || depth > LIMITS.nesting * 2 || this.#commandsLeft <= 0) return [unreadable];

    const operations: Operation[] = [];
    const shell: Shell = { start, folder: start, exported: [], isFolderUnknown: false };
    for (const node of sequence(tree)) {
      const isApplied = applyToShell(node, shell);
      if (isApplied) continue;
      for (const operation of await this.#explainNode(node, script, this.place(shell.folder, depth))) {
        const variables = [...shell.exported, ...operation.variables];
        operations.push({ ...operation, variables, ...(shell.isFolderUnknown && { flaw: 'unusable' }) });
      }
    }
    return operations;
  }

  async #explainNode(node: SyntaxNode, script: string, place: Place): Promise<Operation[]> {
    const text = script.slice(node.pos, node.end).trim();
    if (node.type === 'Command') return this.#explainSimple(node, text, place);
    const parts: Operation[] = [];
    for (const inner of simpleCommands(node))
      parts.push(...(await this.#explainSimple(inner, script.slice(inner.pos, inner.end), place)));
    // The rest of a pipeline is dropped after a test, since it only formats or stores the output.
    const [first] = parts;
    if (node.type === 'Pipeline' && !node.prefixes.length && first?.purpose === 'test') return [first];
    const whole = meaningOfParts(parts);
    // A condition, a loop or an `||` can hide a failing test, and a background server stops when its command ends.
    const isUnsafe =
      whole.purpose === 'test' || node.type === 'Statement' || node.type === 'Function' || text.includes('<<');
    return [
      {
        text: `(${text})`,
        folder: place.folder,
        variables: [],
        ecosystems: [],
        ...whole,
        ...(hidesFailure(node, script) && { leniency: 'ignores' }),
        ...(isUnsafe && { flaw: 'unusable' }),
      },
    ];
  }

  async #explainSimple(node: Simple, source: string, place: Place): Promise<Operation[]> {
    this.#commandsLeft -= 1;
    const { command, variables } = toCommand(node);
    const written: Operation = {
      purpose: 'unknown',
      text: command.words.join(' '),
      folder: place.folder,
      variables: [],
      ecosystems: [],
    };
    const meanings = await this.#explain(command, place);
    const writesFile =
      node.redirects.some(({ type }) => type !== 'Redirect') || /> *[\w.]/.test(source.replace(/\d?>&\d/g, ''));
    // A command like `echo KEY=1 > .env` keeps its redirection. A test loses it, so that its output can be read.
    if (writesFile && !hasPurpose(meanings, 'test', 'install', 'lint', 'remote'))
      return [{ ...written, text: source, flaw: source.includes('<<') ? 'unusable' : undefined }];
    return meanings.map((meaning) => {
      const text = meaning.text ?? written.text;
      return {
        ...written,
        ...meaning,
        text: hasPurpose([meaning], 'test', 'remote') ? text.replace(SHARD, '') : text,
        leniency: leniencyOfOptions(text) ?? meaning.leniency ?? leniencyOfName(command.program),
        variables: [...variables, ...(meaning.variables ?? [])],
      };
    });
  }

  async #explain(command: Command, place: Place): Promise<Meaning[]> {
    if (command.program === 'sudo') return this.#explainAsRoot(command, place);
    const purpose = command.program && !command.words[0]?.includes('/') ? purposeOfProgram(command.program) : undefined;
    if (purpose || !command.program) return [{ purpose: purpose ?? 'none' }];
    for (const { name, explain } of ECOSYSTEMS) {
      const meanings = await explain?.(command, place);
      if (meanings)
        return meanings.map((meaning) => ({ ...meaning, ecosystems: unique([name, ...(meaning.ecosystems ?? [])]) }));
    }
    return [await this.#explainFile(command, place)];
  }

  /** A package manager installs into the sandbox's home folder without root. Nothing else can do without it. */
  async #explainAsRoot({ words }: Command, place: Place): Promise<Meaning[]> {
    const start = words.findIndex((word, index) => index > 0 && !word.startsWith('-'));
    const parts = await place.readScript(words.slice(start).join(' '));
    const isInstall = parts.every(({ purpose, ecosystems }) => purpose === 'install' && ecosystems.length);
    return start > 0 && isInstall ? parts : [{ purpose: 'remote' }];
  }

  /** Classifies a shell script in the repository by its commands, and any other script by its name. */
  async #explainFile({ program, args, words }: Command, place: Place): Promise<Meaning> {
    const isInterpreted = INTERPRETERS.includes(program);
    if (isInterpreted && args.every((arg) => /^-(v|-version)$/.test(arg))) return { purpose: 'none' };
    const written = isInterpreted ? args.find((arg) => !arg.startsWith('-')) : words[0];
    const path = resolvePath(place.folder, written ?? '');
    if (!path || !this.#repository.has(path))
      return { purpose: purposeOfProgram(program) ?? (/^(lint|typecheck)$/.test(args[0] ?? '') ? 'lint' : 'unknown') };
    const text = await this.#repository.text(path);
    if (!path.endsWith('.sh') && !/^#!.*\b(ba)?sh\b/.test(text))
      return meaningOfName(nameOf(path).replace(/\.\w+$/, ''));
    const parts = await place.readScript(text);
    if (/^(install|bootstrap)\b/.test(nameOf(path))) return { purpose: 'install', flaw: 'doubtful' };
    const whole = meaningOfParts(parts, nameOf(path));
    // The script runs as it is written, so its linters cannot be removed and it may install anywhere.
    const isDoubtful = whole.purpose === 'install' || (whole.purpose === 'test' && hasPurpose(parts, 'lint'));
    return isDoubtful ? { ...whole, flaw: 'doubtful' } : whole;
  }
}
