import { toRange } from '../../versions.ts';
import { inside } from '../paths.ts';
import { at, keysOf, textAt } from '../values.ts';
import { type Ecosystem, LEFT_TO_RULES } from './ecosystem.ts';

/** Subcommands that run tests, and that Cargo does not bring. */
const TEST_PLUGINS = ['nextest', 'hack', 'llvm-cov', 'tarpaulin', 'all-features', 'test-all-features'];

export const cargo: Ecosystem = {
  async detect({ repository, folder }) {
    const path = inside(folder, 'Cargo.toml');
    if (!repository.has(path)) return undefined;
    const manifest = await repository.parse(path, 'TOML');
    const oldest =
      textAt(manifest, 'package', 'rust-version') ?? textAt(manifest, 'workspace', 'package', 'rust-version');
    return {
      sources: [path],
      tools: { rust: (oldest && toRange('rust', `>=${oldest}`)) || '*' },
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
    // `cargo test` builds all that it runs.
    if (verb !== 'test' || rest.includes('--no-run')) return [{ purpose: 'none' }];
    if (args.some((arg) => /^(--target(=|$)|-Z|\+nightly)/.test(arg))) return LEFT_TO_RULES;
    const text = ['cargo test', ...rest].join(' ');
    return [{ purpose: 'test', text, warmUp: text.replace('cargo test', 'cargo test --no-run') }];
  },
};
