// Reads the commands of tox and nox. Their tests are left to the rules, and their linters run as they do in CI.
import { type Command, leniencyOfName, type Meaning } from '../../recipe/detection/operation.ts';
import { LEFT_TO_RULES, type Place } from '../ecosystem.ts';
import { installer, LINTERS } from './install.ts';
import { defaultEnvironments } from './tox.ts';

const LINT_SESSION = new RegExp(
  `lint|docs?\\b|typ(es?|ing)(check\\w*)?\\b|mypy|style|format|flake|pre-commit|\\b(pep8|${LINTERS.join('|')})\\b`,
);
/** The arguments with which tox still runs its default environments. */
const KEEPS_DEFAULTS =
  /^(r|run|p|run-parallel|-[pqrv]+|auto|all|--(parallel|skip-missing-interpreters|colored).*|true|false|yes)$/;

const isLintSession = (name: string): boolean => LINT_SESSION.test(name);

/** The project's own tox or nox comes first, since it has the plugins that the sessions need. */
const installSessionRunner = (program: string): string =>
  `if [ -x ~/.venv/bin/${program} ]; then mkdir -p ~/.${program}/bin && ln -sf ~/.venv/bin/${program} ~/.${program}/bin/; else ${installer(program).join(' && ')}; fi`;

/** A linter's session has its own versions, so the real tox or nox runs it, in an environment that `setup` makes. */
function lintSession(program: string, args: string): Meaning {
  const [options, onlyInstall] =
    program === 'tox' ? ['--workdir ~/.sessions', '--notest'] : ['--envdir ~/.sessions -r', '--install-only'];
  const text = `~/.${program}/bin/${program} ${args.replace(/( -- .*)?$/, ` ${options}$1`)}`;
  return {
    purpose: 'lint',
    leniency: leniencyOfName(args),
    text,
    lintSetup: [installSessionRunner(program), text.replace(/( -- .*)?$/, ` ${onlyInstall}`)].join('\n'),
  };
}

/** Returns the environments of a tox command that runs a list of them. */
async function listedEnvironments({ args }: Command, place: Place): Promise<string[] | undefined> {
  if (args.every((arg) => KEEPS_DEFAULTS.test(arg))) return defaultEnvironments(place);
  return args
    .join(' ')
    .match(/(?<!\S)-e ?([\w.-]+,[\w.,-]+)(?!\S)/)?.[1]
    ?.split(',');
}

export async function explainSessions(command: Command, place: Place): Promise<Meaning[]> {
  const { program, args, words } = command;
  const names = program === 'tox' ? await listedEnvironments(command, place) : undefined;
  const isOnlyLint = isLintSession(args.join(' ')) && (names ?? []).every(isLintSession);
  if (isOnlyLint) return [lintSession(program, words.slice(1).join(' '))];
  const linters = names?.filter((name) => isLintSession(name) && !leniencyOfName(name)) ?? [];
  return [...LEFT_TO_RULES, ...linters.map((name) => lintSession(program, `-e ${name}`))];
}
