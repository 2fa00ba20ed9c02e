import { stringify } from 'smol-toml';
import { withoutCredentials } from '../../network/hosts.ts';
import { at, keysOf, tableOf, textAt, textEntries } from '../../recipe/detection/values.ts';
import { type Ecosystem, LEFT_TO_RULES, type Mirrors, type WorkerSettings } from '../ecosystem.ts';
import { readRange } from '../ranges.ts';
import { releasesSince } from '../releases.ts';
import { readCargo } from './runners.ts';

/** Subcommands that run tests, but do not come with Cargo. */
const TEST_PLUGINS = ['nextest', 'hack', 'llvm-cov', 'tarpaulin', 'all-features', 'test-all-features'];

function readMirrors({ env, home, read }: WorkerSettings): Mirrors {
  const [config] = read('TOML', `${env.CARGO_HOME ?? `${home}/.cargo`}/config.toml`);
  const sources = Object.entries(tableOf(config?.source)).map(([name, source]) => {
    const kept = textEntries(source).filter(([key]) => key === 'registry' || key === 'replace-with');
    return [name, Object.fromEntries(kept.map(([key, value]) => [key, withoutCredentials(value)]))];
  });
  const text = sources.length ? stringify({ source: Object.fromEntries(sources) }) : '';
  return { files: { '/.cargo/config.toml': text } };
}

export const rust: Ecosystem = {
  name: 'rust',
  tools: [
    {
      name: 'rust',
      versionFiles: ['rust-toolchain.toml', 'rust-toolchain'],
      async readVersionFile(repository, path) {
        if (!(await repository.text(path)).includes('[toolchain]')) return undefined;
        return textAt(await repository.parse(path, 'TOML'), 'toolchain', 'channel') ?? 'stable';
      },
      setupAction: { name: /rust-toolchain$|^actions-rs\/toolchain$/, input: 'toolchain', versionRef: /^1\.\d+/ },
      program: 'rustc',
      elsewhere: ['$RUSTUP_HOME/toolchains/[0-9s]*/bin/rustc'],
      describe: 'command -v cargo >/dev/null && echo "$("$1" --print sysroot)/bin/rustc" && "$1" --version',
      versionManager: { variable: 'RUSTUP_HOME', folder: '.rustup' },
      // rustup's launchers stay first on the `PATH`, because only they understand `cargo +nightly`.
      chosenByEnv: /\/toolchains\//,
      // Without this, rustup would try to install whatever `rust-toolchain.toml` names, and its home is read-only.
      env: ({ home }) => ({ RUSTUP_TOOLCHAIN: home }),
      packages: ['rust', 'rust-std-{cpu}-unknown-linux-gnu'],
      skipsDependencies: true,
    },
  ],
  registry: {
    hosts: ['index.crates.io'],
    downloads: ['static.crates.io', 'crates.io'],
    offline: { CARGO_NET_OFFLINE: 'true' },
    caches: ['.cargo/registry', '.cargo/git'],
  },
  sandbox: { path: ['.cargo/bin'], hostPrograms: ['cargo'] },
  readMirrors,
  testRunners: [readCargo],
  extensions: /rs/,
  comments: { style: '//' },
  isUsedByPackage: true,
  dependencyFiles: /Cargo\.(toml|lock)/,
  checkSettings: /\.?(clippy|rustfmt|nextest)\.toml/,
  asOf: (date) => ({ tools: { rust: `1.${41 + releasesSince('2020-01-30', date, 1.38)}` } }),
  manifests: ['Cargo.toml'],
  programs: { lint: 'rustfmt' },
  ignoredVariables: /^(RUSTC_WRAPPER=|CARGO_HOME=|RUSTUP|SCCACHE)/i,
  // `-D warnings` turns the build into a lint, and a newer compiler than CI's has more warnings.
  lintVariables: /^RUST(DOC)?FLAGS=.*(-D|--deny) ?warnings/is,
  serviceClients: { postgres: /^tokio-postgres$/ },
  hasInlineTests: true,

  commandOfAction: ({ uses, inputs }) =>
    uses.startsWith('actions-rs/cargo@') ? `cargo ${inputs.command ?? ''} ${inputs.args ?? ''}` : undefined,

  async detect({ repository }, path) {
    const manifest = await repository.parse(path, 'TOML');
    const oldest =
      textAt(manifest, 'package', 'rust-version') ?? textAt(manifest, 'workspace', 'package', 'rust-version');
    return {
      tools: { rust: (oldest && readRange(`>=${oldest}`)) || '*' },
      install: ['cargo fetch'],
      warmUp: 'cargo test --workspace --no-run',
      check: ['cargo test --workspace'],
      checkRebuilds: true,
      isWorkspace: 'workspace' in manifest,
      dependencies: ['dependencies', 'dev-dependencies'].flatMap((table) => keysOf(at(manifest, table))),
    };
  },

  explain({ program, args, words }) {
    if (program === 'rustup' || program === 'rustc') return [{ purpose: 'none' }];
    if (program === 'cross') return args.includes('test') ? LEFT_TO_RULES : [{ purpose: 'remote' }];
    if (program !== 'cargo') return undefined;
    const [verb = '', ...rest] = words.slice(1).filter((word) => !word.startsWith('+'));
    if (TEST_PLUGINS.includes(verb)) return LEFT_TO_RULES;
    if (verb === 'install' || verb === 'publish') return [{ purpose: 'remote' }];
    if (verb === 'fmt' || verb === 'clippy')
      return [{ purpose: 'lint', text: ['cargo', verb, ...rest].join(' ').trim() }];
    // Other subcommands can be skipped, because `cargo test` builds everything that it runs.
    if (verb !== 'test' || rest.includes('--no-run')) return [{ purpose: 'none' }];
    if (args.some((arg) => /^(--target(=|$)|-Z|\+nightly)/.test(arg))) return LEFT_TO_RULES;
    const text = ['cargo test', ...rest].join(' ');
    return [{ purpose: 'test', text, warmUp: text.replace('cargo test', 'cargo test --no-run') }];
  },
};
