import type { Ecosystem } from '../../ecosystems/ecosystem.ts';
import { fromEcosystems } from '../../ecosystems/index.ts';
import type { Operation, Purpose } from './operation.ts';

/** Programs that belong to no one ecosystem, by purpose. */
const GENERAL: Ecosystem['programs'] = {
  remote: `apt apt-get apk yum dnf brew choco snap systemctl service conda mamba micromamba
    docker docker-compose podman kubectl helm terraform aws gcloud az gh ssh scp curl wget
    codecov coveralls codeclimate-test-reporter sonar-scanner snyk`,
  lint: 'markdownlint cspell codespell shellcheck yamllint actionlint',
  none: `echo printf ls pwd cat which type env printenv uname nproc df free date sleep true : set unset exit test [
    source . git jq grep head tail tree`,
};

const PURPOSES = new Map(
  [GENERAL, ...fromEcosystems(({ programs }) => programs)]
    .flatMap((programs) => Object.entries(programs))
    .flatMap(([purpose, names]) => names.split(/\s+/).map((name) => [name, purpose as Purpose])),
);

export const purposeOfProgram = (program: string): Purpose | undefined => PURPOSES.get(program);

/** Also recognises a linter whose output decides, as in `test -z "$(gofmt -l .)"`. */
export function isLinter({ purpose, text, variables, leniency }: Operation): boolean {
  if (purpose !== 'none') return purpose === 'lint' && leniency !== 'ignores';
  const inner = [...[...variables, text].join(' ').matchAll(/\$\(([\w-]+)/g)];
  const canFail = /^\(?(test|\[+) |\bexit [1-9]/.test(text);
  return canFail && inner.some(([, program = '']) => purposeOfProgram(program) === 'lint');
}

export const INTERPRETERS = ['sh', 'bash', 'perl', ...fromEcosystems(({ interpreters }) => interpreters)];
