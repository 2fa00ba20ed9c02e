import { inside } from '../../recipe/detection/paths.ts';
import { quote } from '../../recipe/detection/shell.ts';
import { at, listOf, tableOf, textEntries, textsOf, unique } from '../../recipe/detection/values.ts';
import type { Place } from '../ecosystem.ts';

/** tox's default environment. It is installed without tox, which would need the network for every run. */
export interface ToxEnvironment {
  deps: string[];
  extras: string[];
  groups: string[];
  /** As bash. Commands that need tox's substitutions are left out. */
  commands: string[];
  env: Record<string, string>;
  /** The project is an application, which tox does not install. */
  skipsInstall?: boolean;
}

/**
 * Returns the lines of one setting in Python's INI format. The `ini` package cannot read that format, since values
 * continue on indented lines.
 */
export function iniLines(text: string, section: string, key: RegExp): string[] {
  const body = `\n${text}`.split(`\n[${section}]`)[1]?.split('\n[')[0] ?? '';
  const settings = body
    .replace(/^[ \t]*[#;].*\n/gm, '')
    .replace(/\\\n\s*/g, ' ')
    .split(/\n(?=\S)/);
  const setting = settings.find((lines) => key.test(lines.split('=')[0]?.trim() ?? '')) ?? '';
  const lines = setting.slice(setting.indexOf('=') + 1).split('\n');
  return lines.map((line) => line.replace(/\s#.*/, '').trim()).filter(Boolean);
}

const substitute = (line: string): string =>
  line
    .replace(/\{posargs:?([^{}]*)\}/g, '$1')
    .replace(/\{env_?python\}/g, 'python')
    .replace(/\{tox_?(ini_?dir|root)\}/g, '.')
    .replace(/ +/g, ' ')
    .trim();

/** Drops lines such as `py38: mock`, which apply only to some environments. */
const plain = (lines: string[]): string[] => lines.map(substitute).filter((line) => !/^[\w!,.-]+ *: |[{}]/.test(line));

const names = (lines: string[]): string[] => plain(lines).flatMap((line) => line.split(/[, ]+/));

/** Returns the environments, other than those with factors in braces, that a bare `tox` runs in CI. */
export async function defaultEnvironments({ repository, folder }: Place): Promise<string[]> {
  if (/TOXENV|TOX_SKIP_ENV/.test(await repository.workflowsText())) return [];
  const text = await repository.text(inside(folder, 'tox.ini'));
  const toml = await repository.parse(inside(folder, 'tox.toml'), 'TOML');
  const pyproject = await repository.parse(inside(folder, 'pyproject.toml'), 'TOML');
  const tables = [toml, at(pyproject, 'tool', 'tox')];
  // The plugins for GitHub Actions replace the list with one for each version of Python.
  const byPlugin = ['gh-actions', 'gh'].flatMap((section) => [
    ...iniLines(text, section, /^python$/),
    ...tables.flatMap((table) => Object.values(tableOf(at(table, section, 'python'))).flatMap(textsOf)),
  ]);
  const listed = [
    ...iniLines(text, 'tox', /^env_?list$/),
    ...tables.flatMap((table) => textsOf(at(table, 'env_list'))),
  ];
  const written = (byPlugin.length ? byPlugin : listed).join(' ').replace(/\{[^{}]*\}/g, '{}');
  return unique(written.split(/[\s,:=]+/).filter((name) => /^\w[\w.-]*$/.test(name)));
}

export async function readTox({ repository, folder }: Place, pyproject: unknown): Promise<ToxEnvironment> {
  const toml = await repository.parse(inside(folder, 'tox.toml'), 'TOML');
  const base = at(toml, 'env_run_base') ?? at(pyproject, 'tool', 'tox', 'env_run_base');
  if (base)
    return {
      deps: plain(textsOf(at(base, 'deps'))),
      extras: textsOf(at(base, 'extras')),
      groups: textsOf(at(base, 'dependency_groups')),
      commands: listOf(at(base, 'commands')).map((words) => plain(textsOf(words)).filter(Boolean).map(quote).join(' ')),
      env: Object.fromEntries(textEntries(at(base, 'set_env')).filter(([, value]) => !value.includes('{'))),
    };
  const text = await repository.text(inside(folder, 'tox.ini'));
  const lines = (key: RegExp): string[] => iniLines(text, 'testenv', key);
  const assignments = plain(lines(/^set_?env$/)).flatMap((line) => {
    const [, name, value = ''] = line.match(/^(\w+) *= *(.*)/) ?? [];
    return name ? [[name, value]] : [];
  });
  const commands = lines(/^change_?dir$/).length ? [] : plain(lines(/^commands$/));
  return {
    deps: plain(lines(/^deps$/)),
    extras: names(lines(/^extras$/)),
    groups: names(lines(/^dependency_groups$/)),
    // tox runs its commands without a shell, so a command that bash would read differently is left out.
    commands: commands.filter((command) => /^[\w ./=:,-]+$/.test(command)),
    env: Object.fromEntries(assignments),
    // With `usedevelop`, or a dependency on `.`, the project is installed all the same.
    skipsInstall:
      /^true$/i.test(iniLines(text, 'tox', /^(skipsdist|no_package)$/)[0] ?? '') &&
      !lines(/^use_?develop$/).length &&
      !/pip install|poetry|\n\s+(-e *)?\.(\[|\s)/.test(text),
  };
}
