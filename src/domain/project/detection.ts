import { parse as parseToml } from 'smol-toml';

export interface ProjectCommands {
  setup?: string;
  check?: string;
}

/** The repository's top level: every name, and the text of those in `MANIFESTS`. */
export interface TopLevel {
  names: string[];
  texts: Record<string, string | undefined>;
}

const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];
export const MANIFESTS = ['package.json', 'pyproject.toml', 'setup.py', 'setup.cfg', ...MAKEFILES];

/** Files whose change means that `setup` would install something else. */
export const DEPENDENCY_FILE =
  /(^|\/)(package(-lock)?\.json|pnpm-lock\.yaml|yarn\.lock|pyproject\.toml|setup\.(py|cfg)|[\w-]*requirements[\w.-]*\.txt|uv\.lock|go\.(mod|sum)|Cargo\.(toml|lock))$/;

interface PackageJson {
  scripts?: Record<string, unknown>;
  packageManager?: unknown;
}

interface Pyproject {
  project?: { 'optional-dependencies'?: object };
  'build-system'?: object;
  'dependency-groups'?: object;
  tool?: { poetry?: object; pytest?: object };
}

/** A broken manifest counts as empty. Its own tool will say what is wrong, where the agent can read that. */
function readManifest<Manifest>(parse: (text: string) => unknown, text = ''): Partial<Manifest> {
  try {
    return parse(text) ?? {};
  } catch {
    return {};
  }
}

/** An audit or an upload of coverage says nothing of the change, and fails without a network. */
const NEEDS_NETWORK = /\b(aud|audit|nsp|snyk|codecov|coveralls)\b/;

function testCommand(manager: string, { pretest, test, posttest }: Record<string, unknown>): string | undefined {
  if (typeof test !== 'string' || test.includes('no test specified')) return undefined;
  if (![pretest, posttest].some((script) => NEEDS_NETWORK.test(String(script)))) return `${manager} test`;
  const hook = (name: string, script: unknown): string[] =>
    script && !NEEDS_NETWORK.test(String(script)) ? [`npm run ${name}`] : [];
  return [...hook('pretest', pretest), 'npm test --ignore-scripts', ...hook('posttest', posttest)].join(' && ');
}

function node({ names, texts }: TopLevel): ProjectCommands | undefined {
  if (texts['package.json'] === undefined) return undefined;
  const { scripts, packageManager } = readManifest<PackageJson>(JSON.parse, texts['package.json']);
  const [, named, version] = String(packageManager).match(/^(npm|pnpm|yarn)@(\d+(?:\.\d+){0,2})/) ?? [];
  const manager = named ?? (names.includes('pnpm-lock.yaml') ? 'pnpm' : names.includes('yarn.lock') ? 'yarn' : 'npm');
  const check = testCommand(manager, scripts ?? {});

  if (manager === 'pnpm')
    return { setup: `npm install --global pnpm@${version ?? 10} && pnpm install --no-frozen-lockfile`, check };
  if (manager === 'yarn') {
    const isClassic = version ? version.startsWith('1') : !names.includes('.yarnrc.yml');
    const yarn = isClassic ? `yarn@${version ?? 1}` : `@yarnpkg/cli-dist@${version ?? 4}`;
    return { setup: `npm install --global ${yarn} && yarn install${isClassic ? '' : ' --no-immutable'}`, check };
  }
  const isLocked = names.includes('package-lock.json') || names.includes('npm-shrinkwrap.json');
  return { setup: isLocked ? 'npm ci' : 'npm install --no-package-lock', check };
}

/** The names under which a table lists what tests need. */
function testGroups(table: object = {}): string[] {
  const forTests = Object.keys(table).filter((name) => /^(tests?|testing)$/.test(name));
  return forTests.length ? forTests : Object.keys(table).filter((name) => name === 'dev');
}

function python({ names, texts }: TopLevel): ProjectCommands | undefined {
  const pyproject = readManifest<Pyproject>(parseToml, texts['pyproject.toml']);
  const isPackage =
    names.includes('setup.py') || Boolean(pyproject.project ?? pyproject['build-system'] ?? pyproject.tool?.poetry);
  const requirements = names.filter((name) =>
    /^((dev|tests?)[-_])?requirements([-_](dev|tests?|testing))?\.txt$/.test(name),
  );
  const hasTestFiles = names.some((name) => /^(test_\w+|\w+_test|tests?|conftest)\.py$|^(pytest|tox)\.ini$/.test(name));
  if (!isPackage && !requirements.length && !hasTestFiles && !pyproject.tool?.pytest) return undefined;

  const legacy = `${texts['setup.py'] ?? ''}\n${texts['setup.cfg'] ?? ''}`.split(/extras_require/)[1] ?? '';
  const extras = [
    ...testGroups(pyproject.project?.['optional-dependencies']),
    ...(legacy.match(/\b(tests?|testing)\b(?=["']?\s*[:=])/)?.slice(0, 1) ?? []),
  ];
  const groups = testGroups(pyproject['dependency-groups']);
  const wanted = [
    ...(isPackage ? [extras.length ? `-e '.[${extras.join(',')}]'` : '-e .'] : []),
    ...requirements.map((name) => `-r ${name}`),
    ...groups.map((name) => `--group ${name}`),
    'pytest',
  ];
  // `--group` is newer than the pip that most Pythons bring.
  const upgrade = groups.length ? ['python -m pip install --upgrade pip'] : [];
  const setup = ['python3 -m venv ~/.venv', ...upgrade, `python -m pip install ${wanted.join(' ')}`].join(' && ');
  const hasTests = isPackage || hasTestFiles || names.some((name) => /^tests?$/.test(name));
  return { setup, check: hasTests ? 'python -m pytest' : undefined };
}

/** Compiles the tests and runs none, so that each workspace starts with a warm cache. A fault is the check's to show. */
const GO_SETUP = 'go mod download && (go test -exec=true ./... || true)';

function go({ names }: TopLevel): ProjectCommands | undefined {
  return names.includes('go.mod') ? { setup: GO_SETUP, check: 'go test ./...' } : undefined;
}

function cargo({ names }: TopLevel): ProjectCommands | undefined {
  return names.includes('Cargo.toml') ? { setup: 'cargo fetch', check: 'cargo test --workspace' } : undefined;
}

function makeCheck({ texts }: TopLevel): string | undefined {
  const makefile = MAKEFILES.map((name) => texts[name]).find((text) => text !== undefined) ?? '';
  const targets = [...makefile.matchAll(/^([\w .-]+?) *::?(?!:?=)/gm)].flatMap(([, names = '']) => names.split(' '));
  const target = ['test', 'check', 'tests'].find((name) => targets.includes(name));
  return target && `make ${target}`;
}

/** A repository in several languages is set up and checked in each that has tests. */
export function detectCommands(top: TopLevel): ProjectCommands {
  const found = [node, python, go, cargo].flatMap((detect) => detect(top) ?? []);
  const tested = found.filter(({ check }) => check);
  const chosen = tested.length ? tested : found;
  return {
    setup: chosen.map(({ setup }) => setup).join(' && ') || undefined,
    check: tested.map(({ check }) => check).join(' && ') || makeCheck(top),
  };
}
