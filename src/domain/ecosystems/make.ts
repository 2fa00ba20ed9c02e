import {
  hasPurpose,
  type Meaning,
  meaningOfName,
  meaningOfParts,
  type Operation,
} from '../recipe/detection/operation.ts';
import { resolvePath } from '../recipe/detection/paths.ts';
import type { Repository } from '../recipe/detection/repository.ts';
import type { Ecosystem, Place } from './ecosystem.ts';

const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

interface Target {
  prerequisites: string[];
  recipe: string[];
}

/** Reads enough of a Makefile to tell what a target runs. Includes, conditions and patterns are not followed. */
async function readTargets(repository: Repository, folder: string): Promise<Map<string, Target>> {
  const text = (await repository.text(repository.existing(folder, MAKEFILES)[0])).replace(/\\\n\s*/g, ' ');
  const variables = new Map(
    [...text.matchAll(/^(\w+)[ \t]*[:?]?=[ \t]*([^$#\n]*)$/gm)].map(([, name, value]) => [name, value]),
  );
  variables.set('MAKE', 'make');
  const targets = new Map<string, Target>();
  let current: Target | undefined;
  for (const line of text.split('\n')) {
    const [, names, prerequisites = ''] = line.match(/^([\w./-][\w ./-]*)::?(?![:=])([^#=]*)(#|$)/) ?? [];
    if (names) {
      current = { prerequisites: prerequisites.split(/\s+/), recipe: [] };
      for (const name of names.trim().split(/ +/)) targets.set(name, current);
    } else if (line.startsWith('\t')) {
      const command = line
        .replace(/^\s*[@+-]*/, '')
        .replace(/\$[({](\w+)[)}]/g, (whole, name: string) => variables.get(name) ?? whole);
      if (!/^\$\((info|warning) /.test(command)) current?.recipe.push(command.replace(/\$\((\w+)\)/g, '$${$1}'));
    } else if (/^[^\s#]/.test(line) && !/^(if|else|endif)/.test(line)) current = undefined;
  }
  return targets;
}

function commandsOf(targets: Map<string, Target>, name: string, seen = new Set<string>()): string[] {
  const target = targets.get(name);
  if (!target || seen.has(name)) return [];
  seen.add(name);
  return [...target.prerequisites.flatMap((other) => commandsOf(targets, other, seen)), ...target.recipe];
}

/** The target that runs a folder's tests, with the commands behind it. */
export async function testTarget({ repository, folder }: Place): Promise<{ name: string; script: string } | undefined> {
  const targets = await readTargets(repository, folder);
  const name = ['test', 'check', 'tests'].find((candidate) => targets.has(candidate));
  return name ? { name, script: commandsOf(targets, name).join('\n') } : undefined;
}

/** Go's build cache depends on the flags, so the warm-up runs the same target, with the tests turned off. */
async function goWarmUp(
  { repository }: Place,
  folder: string,
  parts: Operation[],
  call: string,
): Promise<string | undefined> {
  const tests = parts.filter(({ purpose }) => purpose === 'test');
  const isAllGo = tests.length > 0 && tests.every(({ ecosystems }) => ecosystems.includes('go'));
  const setsFlags = (await repository.text(repository.existing(folder, MAKEFILES)[0])).includes('GOFLAGS');
  return isAllGo && !setsFlags ? `GOFLAGS=-exec=true ${call}` : undefined;
}

async function explainTarget(
  place: Place,
  folder: string,
  commands: string[],
  name: string,
  call: string,
): Promise<Meaning[]> {
  const parts = [];
  // Each line of a recipe has a shell of its own.
  for (const command of commands) parts.push(...(await place.readScript(command, folder)));
  const whole = meaningOfParts(parts, name);
  const isMixed = whole.purpose === 'test' && (whole.flaw || hasPurpose(parts, 'lint'));
  if (!isMixed && whole.purpose !== 'install')
    return [{ ...whole, warmUp: await goWarmUp(place, folder, parts, call) }];
  // A target that installs, or that lints beside its tests, is split into its commands, unless they need Make's variables.
  const canSplit = hasPurpose(parts, whole.purpose) && !commands.some((command) => command.includes('$'));
  return canSplit ? parts : [{ ...whole, flaw: 'doubtful' }];
}

export const make: Ecosystem = {
  name: 'make',
  sandbox: { hostPrograms: ['make'] },
  comments: { style: '#', files: /\.mk$|(^|\/)Makefile$/ },
  manifests: MAKEFILES,
  isTaskRunner: true,

  async detect(place) {
    const target = await testTarget(place);
    if (!target) return undefined;
    const sources = place.repository.existing(place.folder, MAKEFILES).slice(0, 1);
    return { sources, tools: {}, install: [], check: [`make ${target.name}`], isWorkspace: true };
  },

  async explain({ program, args, words }, place) {
    if (program !== 'make') return undefined;
    const folder = resolvePath(place.folder, args.includes('-C') ? (args[args.indexOf('-C') + 1] ?? '') : '.') ?? '';
    const names = args.filter((arg, index) => !/^-|=|^\d+$|\$/.test(arg) && !/^-[Cf]$/.test(args[index - 1] ?? ''));
    const targets = await readTargets(place.repository, folder);
    const wanted = names.length ? names : [...targets.keys()].filter((name) => !name.startsWith('.')).slice(0, 1);
    // If the repository has no Makefile, an earlier command such as CMake must have generated one.
    if (!targets.size) return [{ purpose: /test|check/.test(names.join()) ? 'test' : 'build', flaw: 'doubtful' }];
    const commands = wanted.flatMap((name) => commandsOf(targets, name));
    return commands.length
      ? explainTarget(place, folder, commands, wanted.join(' '), words.join(' '))
      : [meaningOfName(wanted.join(' '))];
  },
};
