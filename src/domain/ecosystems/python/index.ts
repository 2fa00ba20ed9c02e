import { INSIDE } from '../../execution/sandbox.ts';
import { resolvePath } from '../../recipe/detection/paths.ts';
import type { Repository } from '../../recipe/detection/repository.ts';
import { quote } from '../../recipe/detection/shell.ts';
import type { Table } from '../../recipe/detection/values.ts';
import type { ActionUse, Ecosystem, Mirrors, WorkerSettings } from '../ecosystem.ts';
import { pythonAsOf } from './as-of.ts';
import { explainPython } from './commands.ts';
import { LINTERS, VIRTUAL_ENVIRONMENT } from './install.ts';
import { detectPython } from './rules.ts';
import { PYTHON_RUNNERS } from './runners.ts';
import { fromPep440 } from './versions.ts';

const WHEELS = '.cache/build-wheels';
const PIP = '"$(dirname "$0")/python" -m pip';

const LIST_BUILD_REQUIREMENTS = `
import sys
try:
    import tomllib
except ImportError:
    from pip._vendor import tomli as tomllib
text = open(sys.argv[1], encoding="utf-8-sig").read() if sys.argv[1].endswith(".toml") else ""
requires = tomllib.loads(text).get("build-system", {}).get("requires", ["setuptools"])
print(*requires, "wheel", "editables", sep="\\n")`;

/** pip downloads a project's build backend again for each `pip install .`, so this keeps a copy. */
const KEEP_BUILD_BACKENDS = `find . -maxdepth 3 \\( -name '.?*' -o -name node_modules \\) -prune -o \\( -name pyproject.toml -o -name setup.py \\) -print |
  while read -r file; do python3 -c '${LIST_BUILD_REQUIREMENTS}' "$file" | paste -sd '\\t'; done | sort -u | head -n 5 |
  while IFS=$'\\t' read -ra requires; do python3 -m pip wheel --quiet --wheel-dir ~/${WHEELS} -- "\${requires[@]}"; done
exit 0`;

const LINTERS_HOME = '.linters';

/** What conflicts with the tests' versions goes into a second environment, which also sees the first one's packages. */
const PIP_FOR_LINTERS = [
  `own_pip() { python -m venv ~/${LINTERS_HOME}`,
  `for site in ~/${LINTERS_HOME}/lib/*/site-packages; do echo "import site; site.addsitedir('\${site/${LINTERS_HOME}/.venv}')" > "$site/tested.pth"; done`,
  `~/${LINTERS_HOME}/bin/pip "$@" && return`,
  // A pinned linter that cannot be installed must not be stood in for by another version.
  `for word; do [[ $word =~ ^([a-z][a-z0-9-]*)== ]] && install <(echo "echo $word: not found; exit 127") ~/${LINTERS_HOME}/bin/\${BASH_REMATCH[1]}; done`,
  'return 1; }',
  'pip() { PIP_CONSTRAINT=~/.tested-versions command pip "$@" || own_pip "$@"; }',
].join('; ');

/** Without a version of its own, Ruff's action takes the one that the project asks for. */
async function ruffRequirement({ inputs }: ActionUse, repository: Repository): Promise<string> {
  if (inputs.version) return `ruff${inputs.version.replace(/^v?(?=\d)/, '==').replace('latest', '')}`;
  const text = await repository.text(resolvePath('', inputs['version-file'] ?? 'pyproject.toml'));
  const pin = text.match(/(?:^|["'])ruff *([=<>~!]= *\d[\w.*,<>=! ]*)|^name = "ruff"\nversion = "([\d.]+)"/m);
  return `ruff${pin?.[2] ? `==${pin[2]}` : (pin?.[1]?.replaceAll(' ', '') ?? '')}`;
}

function readMirrors({ env, home, read }: WorkerSettings): Mirrors {
  const paths = ['/etc/pip.conf', `${home}/.pip/pip.conf`, `${home}/.config/pip/pip.conf`, env.PIP_CONFIG_FILE];
  const pip: Table = Object.assign({}, ...read('INI', ...paths).flatMap((file) => [file.global, file.install]));
  const options = ['index-url', 'extra-index-url', 'trusted-host', 'cert'];
  const variableOf = (option: string): string => `PIP_${option.toUpperCase().replaceAll('-', '_')}`;
  return { variables: Object.fromEntries(options.map((option) => [variableOf(option), pip[option]])) };
}

export const python: Ecosystem = {
  name: 'python',
  tools: [
    {
      name: 'python',
      aliases: ['python3'],
      versionFiles: ['.python-version'],
      normalizeVersion: fromPep440,
      setupAction: { name: /\/setup-(python|uv|pdm)$/ },
      program: 'python3',
      elsewhere: ['$PYENV_ROOT/versions/[0-9]*[0-9]/bin/python', '/usr/{local/,}bin/python3.{?,??}'],
      describe: `"$1" -Ec 'import ensurepip, os, pip, ssl, sys; print(os.path.realpath(sys.executable)); print(sys.version)'`,
      versionManager: { variable: 'PYENV_ROOT', folder: '.pyenv' },
      links: ['python'],
      launchers: { pip: PIP, pip3: PIP },
      mayHideOtherTools: true,
      companions: ['pip'],
      usual: '3.13',
    },
    { name: 'uv' },
  ],
  registry: {
    hosts: ['pypi.org'],
    downloads: ['files.pythonhosted.org'],
    mirrorVariables: ['PIP_INDEX_URL', 'PIP_EXTRA_INDEX_URL', 'PIP_TRUSTED_HOST', 'UV_DEFAULT_INDEX', 'UV_INDEX_URL'],
    publicAddresses: [
      { path: /\/(\w\w\/\w\w\/\w{60}\/[^/]+)$/, address: 'https://files.pythonhosted.org/packages/$1' },
      { path: /\/\+?simple\/?$/, address: 'https://pypi.org/simple' },
    ],
    offline: { PIP_NO_INDEX: '1', PIP_FIND_LINKS: `${INSIDE.home}/${WHEELS}`, UV_OFFLINE: '1' },
    offlinePreparation: { setup: /\b(pip3?|tox|nox|make)\b/, script: KEEP_BUILD_BACKENDS },
    caches: ['.cache/pip', '.cache/uv', '.cache/pypoetry/cache', '.cache/pypoetry/artifacts', WHEELS],
  },
  sandbox: {
    env: {
      PIP_DISABLE_PIP_VERSION_CHECK: '1',
      PIP_PROGRESS_BAR: 'off',
      // Toolchains are read-only, so pip installs under `HOME`, where it cannot break the system.
      PIP_BREAK_SYSTEM_PACKAGES: '1',
      // Python would reuse stale bytecode after an edit that keeps the file's size and falls in the same second.
      PYTHONDONTWRITEBYTECODE: '1',
      // uv's cache and the workspace are separate mounts, so it cannot link between them and would warn.
      UV_LINK_MODE: 'copy',
    },
    // npm installs into `.local/bin` too, which has to come after the virtual environment.
    path: ['.venv/bin', '.local/bin', `${LINTERS_HOME}/bin`],
    lintPath: [`${LINTERS_HOME}/bin`],
    hostPrograms: ['python3', 'uv'],
  },
  readMirrors,
  testRunners: PYTHON_RUNNERS,
  extensions: /py/,
  comments: { style: '"""', files: /\.pyi?$/ },
  dependencyFiles:
    /pyproject\.toml|setup\.(py|cfg)|(uv|poetry|pdm|Pipfile)\.lock|Pipfile|tox\.(ini|toml)|hatch\.toml|([\w-]*requirements[\w.-]*|requirements\/[^/]+)\.(txt|in)/,
  recipeFiles: /pytest\.ini/,
  checkSettings:
    /\.?(pytest|tox|mypy|ruff)\.(ini|toml)|\.(coverage|pylint)rc[\w.]*|\.flake8|\.pre-commit-config\.yaml|pyrightconfig\.json|noxfile\.py|(site|user)customize\.py/,
  detect: detectPython,
  asOf: pythonAsOf,
  explain: explainPython,
  programs: {
    lint: [...LINTERS, 'sphinx-build', 'mkdocs'].join(' '),
    remote: 'pip-audit twine',
  },
  prerequisites: { tools: { python: '*' }, bootstrap: VIRTUAL_ENVIRONMENT },
  beforeLinters: [
    ...VIRTUAL_ENVIRONMENT,
    '{ pip freeze --exclude-editable | grep == || true; } > ~/.tested-versions',
    PIP_FOR_LINTERS,
  ],
  async commandOfAction({ uses, inputs }, repository) {
    const version = /^\d[\d.]*$/.test(inputs.version ?? '') ? `==${inputs.version}` : '';
    if (/^pre-commit\/action@|\/(action-pre-commit-uv|prek-action)@/.test(uses))
      return `pre-commit run ${inputs.extra_args ?? '--all-files'}`;
    if (uses.startsWith('psf/black@'))
      return `uvx black${version} ${inputs.options ?? '--check --diff'} ${inputs.src ?? '.'}`;
    if (!uses.includes('/ruff-action@')) return undefined;
    const ruff = quote(await ruffRequirement({ uses, inputs }, repository));
    if (inputs.args === '--version') return `pip install ${ruff}`;
    return `uvx --from ${ruff} ruff ${inputs.args ?? 'check'} ${inputs.src ?? ''}`;
  },
  ignoredVariables: /^(VIRTUAL_ENV=|PIP|UV|POETRY|TOX)/i,
  serviceClients: { postgres: /^(psycopg2?(-binary)?|asyncpg)$/ },
};
