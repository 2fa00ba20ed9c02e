import type { Purpose } from './operation.ts';

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Programs that belong to no ecosystem's rules, by what they are run for. */
const PROGRAMS: Partial<Record<Purpose, string[]>> = {
  remote: words(`
    sudo apt apt-get apk yum dnf brew choco snap systemctl service conda mamba micromamba
    docker docker-compose podman kubectl helm terraform aws gcloud az gh ssh scp curl wget
    codecov coveralls goveralls codeclimate-test-reporter sonar-scanner aud nsp snyk govulncheck pip-audit
    twine semantic-release changeset goreleaser pkg-pr-new playwright cypress karma wdio`),
  lint: words(`
    eslint prettier biome oxlint standard xo jshint tslint stylelint knip publint attw tsd size-limit markdownlint cspell
    ruff flake8 black isort mypy pyright pylint pycodestyle pydocstyle bandit codespell pre-commit sphinx-build mkdocs
    golangci-lint golint staticcheck gofmt goimports rustfmt phpstan psalm phpcs php-cs-fixer
    shellcheck yamllint actionlint clang-format clang-tidy cppcheck lcov gcovr`),
  none: words(`
    echo printf ls pwd cat which type env printenv uname nproc df free date sleep true : set unset exit test [
    source . git jq grep head tail tree java`),
};

const PURPOSES = new Map(
  Object.entries(PROGRAMS).flatMap(([purpose, programs]) => programs.map((name) => [name, purpose as Purpose])),
);

export const purposeOfProgram = (program: string): Purpose | undefined => PURPOSES.get(program);
