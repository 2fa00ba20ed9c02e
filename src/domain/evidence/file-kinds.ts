// Classifies a changed file by its path.
import { isTestFile } from '../project/test-files.ts';
import { isRecipeFile } from '../recipe/detection/recipe-files.ts';

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'i');

const CODE =
  /\.([cm]?[jt]sx?|vue|svelte|py|go|rs|java|kt|scala|c|cc|cpp|cxx|h|hpp|rb|php|sh|bash|pl|pm|lua|cs|swift|dart|exs?|erl|hs|ml|zig|r|jl|el|vim|tcl|awk|sql)$/i;

const PROSE = anyOf(
  /\.(md|mdx|markdown|rst|adoc|rdoc)$/,
  /(^|\/)(docs?|\.github|\.changeset|releasenotes|change(log|s)(\.d)?|news(fragments)?)\//,
  /(^|\/)(readme|change(log|s)|history|news|licen[sc]e|copying|authors|notice|\.gitignore|\.mailmap)(\.txt)?$/,
);

const TEST_SUPPORT = anyOf(
  /(^|\/)(_*(fixtures?|mocks|snapshots?)_*|test[_-]?(utils?|helpers?|support|data)|goldens?)\//,
  /\.(snap|snapshot|golden|ambr)$|\.(approved|test-d)\.\w+$/,
);

const CHECK_SETTINGS = anyOf(
  /(^|\/)(jest|vitest|karma|ava|playwright|eslint|prettier|xo)\.[\w.-]*(config|setup|workspace|conf)[\w.-]*$/,
  /(^|\/)\.(mocha|nyc|c8|tap|coverage|eslint|prettier|pylint)(rc|ignore)[\w.]*$/,
  /(^|\/)(\.?(pytest|tox|mypy|ruff|clippy|rustfmt|golangci|biome|rubocop|nextest)\.(ini|toml|ya?ml|jsonc?)|\.flake8|\.rspec)$/,
  /(^|\/)(tsconfig[\w.-]*\.json|phpunit[\w.]*\.xml(\.dist)?|mocha\.opts|noxfile\.py|setupTests\.\w+|(site|user)customize\.py)$/,
);

const NOT_SHIPPED = anyOf(
  /(^|\/)(_?(bench(es|marks?)?|examples?|samples?|demos?)|perf|fuzz|typings?)\/|^(scripts?|tools?|ci|hack)\//,
  /(^|\/)(bench[\w-]*|setup|conf|build|gulpfile|gruntfile)\.\w+$|[._-]bench\w*\.\w+$/,
  /\.config\.\w+$|\.d\.[cm]?ts$|(^|\/)\./,
);

export const isCode = (path: string): boolean => CODE.test(path);

/** Only files that are not code count as prose, because `doc/` may be a real package, as in Go. */
export const isProse = (path: string): boolean => PROSE.test(path) && !isCode(path) && !isTestFile(path);

/** Returns true for tests, and for fixtures, snapshots and helpers with conventional names. */
export const isForTests = (path: string): boolean => isTestFile(path) || TEST_SUPPORT.test(path);

/** The settings of a test runner, a linter or a type checker. */
export const isCheckSettings = (path: string): boolean => CHECK_SETTINGS.test(path);

/** Returns true for code that is shipped to users, judging by its path. It may still be used only by tests. */
export const mayBeShipped = (path: string): boolean =>
  isCode(path) && ![isForTests, isCheckSettings, isRecipeFile].some((is) => is(path)) && !NOT_SHIPPED.test(path);

/** Returns true for an entry point, or a file that is used through its package, so that no import names it. */
export const isUsedByPackage = (path: string): boolean =>
  /\.(go|rs|java|kt|scala|c|cc|cpp|cxx|cs|swift)$|(^|\/)(index|main|cli|__init__|__main__)\.\w+$/.test(path);
