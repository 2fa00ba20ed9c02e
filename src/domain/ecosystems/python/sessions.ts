// Reads the commands of tox and nox. Their tests are left to the rules, and their linters run as they do in CI.
import { type Command, leniencyOfName, type Meaning } from '../../recipe/detection/operation.ts';
import { LEFT_TO_RULES, type Place } from '../ecosystem.ts';
import { installer, LINTERS } from './install.ts';
import { defaultEnvironments } from './tox.ts';

const LINT_SESSION = new RegExp(
  `lint|docs?\\b|typ(e|ing)|mypy|style|format|flake|pre-commit|\\b(pep8|${LINTERS.join('|')})\\b`,
);
const SELECTS_SESSIONS = /^-[emf]/;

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

export async function explainSessions({ program, args, words }: Command, place: Place): Promise<Meaning[]> {
  if (LINT_SESSION.test(args.join(' '))) return [lintSession(program, words.slice(1).join(' '))];
  if (program !== 'tox' || args.some((arg) => SELECTS_SESSIONS.test(arg))) return LEFT_TO_RULES;
  const linters = (await defaultEnvironments(place)).filter((name) => LINT_SESSION.test(name) && !leniencyOfName(name));
  return [...LEFT_TO_RULES, ...linters.map((name) => lintSession(program, `-e ${name}`))];
}
