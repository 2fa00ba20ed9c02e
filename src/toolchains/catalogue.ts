import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { satisfies } from 'semver';
import type { ProvidedTool } from '../domain/recipe/recipe.ts';

export type Name = ProvidedTool['name'];

/** How one toolchain or server is found on a worker, and what it is on conda-forge. */
export interface Tool {
  program: string;
  /** Shell patterns, as a sandbox sees them, for versions of the program that are not on the `PATH`. */
  elsewhere?: string[];
  /**
   * Bash that prints where the program `$1` really is, and on the next lines its version. It fails for an installation
   * that lacks a part. By default, links are followed and the program is asked with `--version`.
   */
  describe?: string;
  /** Installed in the same version. Only their programs come onto the `PATH`, and none of their dependencies'. */
  packages: [string, ...string[]];
  /** The same, in any version. */
  companions?: string[];
  /** Its dependencies are a JDK or a C compiler, which would take the place of the recipe's or the worker's. */
  skipsDependencies?: true;
  /** Where a range leaves the choice, the nearest to this is fetched: the newest is often too new for a project. */
  usual?: string;
  env?(chosen: Chosen): Record<string, string>;
}

export interface Chosen {
  /** The folder above the program's own. */
  home: string;
  version: string;
  /** False for a substitute. */
  isWanted: boolean;
  isFetched: boolean;
}

export const CPU = process.arch === 'arm64' ? 'aarch64' : 'x86_64';

const askedWith = (option: string): string => `readlink -f "$1" && "$1" ${option}`;

/** conda-forge keeps Java 11 and later in a subfolder. */
export const javaHome = (home: string): string =>
  existsSync(join(home, 'lib/jvm/bin/java')) ? join(home, 'lib/jvm') : home;

function nodeEnv({ home, version }: Chosen): Record<string, string> {
  // node-gyp would fetch the headers from nodejs.org, which no mirror of npm serves. npm 11 warns of the older name.
  const headers = isNpmBefore11(home) ? 'npm_config_nodedir' : 'npm_package_config_node_gyp_nodedir';
  return {
    ...(existsSync(join(home, 'include/node/node.h')) && { [headers]: home }),
    // Node 22 warns at each start that it follows the proxy variables, which fails tests that read standard error.
    ...(satisfies(version, '^22.21') && { NODE_OPTIONS: '--disable-warning=UNDICI-EHPA' }),
  };
}

function isNpmBefore11(home: string): boolean {
  const manifest = join(home, 'lib/node_modules/npm/package.json');
  if (!existsSync(manifest)) return false;
  return satisfies((JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version, '<11');
}

/** In the order of the `PATH`. Python is last, since pip may have put a `cmake` or a `uv` beside it. */
export const CATALOGUE: Record<Name, Tool> = {
  postgres: {
    program: 'postgres',
    elsewhere: ['/usr/lib/postgresql/*/bin/postgres', '/usr/pgsql-*/bin/postgres'],
    packages: ['postgresql'],
    companions: ['libpq'],
    usual: '17',
  },
  redis: { program: 'redis-server', packages: ['redis-server'], usual: '7' },
  valkey: { program: 'valkey-server', packages: ['valkey-server'] },
  mysql: {
    program: 'mysqld',
    // MariaDB has a program of this name too, but is set up in another way.
    describe: `${askedWith('--version')} | grep -vi mariadb | grep -o 'Ver .*'`,
    packages: ['mysql-server', 'mysql-client'],
    usual: '8',
  },
  bun: { program: 'bun', packages: ['bun'] },
  uv: { program: 'uv', packages: ['uv'] },
  cmake: { program: 'cmake', packages: ['cmake'], usual: '3' },
  ninja: { program: 'ninja', packages: ['ninja'] },
  maven: { program: 'mvn', packages: ['maven'], skipsDependencies: true, usual: '3' },
  gradle: { program: 'gradle', packages: ['gradle'], skipsDependencies: true, usual: '8' },
  java: {
    program: 'javac',
    elsewhere: ['/usr/lib/jvm/*/bin/javac'],
    describe: `${askedWith('-version')} 2>&1 | sed -n 's/^javac 1\\.\\([0-9]*\\)\\.0_/\\1.0./p; s/^javac //p'`,
    packages: ['openjdk'],
    usual: '21',
    env: ({ home }) => ({ JAVA_HOME: javaHome(home) }),
  },
  go: {
    program: 'go',
    elsewhere: ['/usr/local/go/bin/go', '/usr/lib/go-*/bin/go'],
    describe: 'echo "$("$1" env GOROOT)/bin/go" && "$1" version',
    packages: ['go'],
    skipsDependencies: true,
    env: ({ isWanted, isFetched }) => ({
      // Go refuses a module that asks for a later version, so a substitute may fetch the real one during `setup`.
      GOTOOLCHAIN: isWanted ? 'local' : 'auto',
      // Some of conda-forge's builds have cgo turned off.
      ...(isFetched && { CGO_ENABLED: '1' }),
    }),
  },
  rust: {
    program: 'rustc',
    elsewhere: ['$RUSTUP_HOME/toolchains/[0-9s]*/bin/rustc'],
    describe: 'command -v cargo >/dev/null && echo "$("$1" --print sysroot)/bin/rustc" && "$1" --version',
    packages: ['rust', `rust-std-${CPU}-unknown-linux-gnu`],
    skipsDependencies: true,
    // Without this, rustup would try to install whatever `rust-toolchain.toml` names, and its home is read-only.
    env: ({ home }) => ({ RUSTUP_TOOLCHAIN: home }),
  },
  node: {
    program: 'node',
    describe: `command -v npm >/dev/null || [ -e "$(dirname "$1")/npm" ] && "$1" -p 'process.execPath + "\\n" + process.version'`,
    packages: ['nodejs'],
    usual: '24',
    env: nodeEnv,
  },
  ruby: {
    program: 'ruby',
    elsewhere: ['$RBENV_ROOT/versions/*/bin/ruby'],
    describe: `"$1" -e 'puts RbConfig.ruby, RUBY_VERSION'`,
    packages: ['ruby'],
    usual: '3.4',
  },
  php: { program: 'php', elsewhere: ['/usr/bin/php[0-9].[0-9]'], packages: ['php'], usual: '8' },
  python: {
    program: 'python3',
    elsewhere: ['$PYENV_ROOT/versions/[0-9]*[0-9]/bin/python', '/usr/{local/,}bin/python3.{?,??}'],
    describe: `"$1" -Ec 'import ensurepip, os, pip, ssl, sys; print(os.path.realpath(sys.executable)); print(sys.version)'`,
    packages: ['python'],
    companions: ['pip'],
    usual: '3.13',
  },
};

export const NAMES = Object.keys(CATALOGUE) as Name[];
