// What a changed file is, as far as its path tells.
import { fromEcosystems, sourceFilesOf } from '../ecosystems/index.ts';
import { isTestFile } from '../project/test-files.ts';
import { anyFileNamed } from '../recipe/detection/paths.ts';
import { isRecipeFile } from '../recipe/detection/recipe-files.ts';

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'i');

const CODE = anyOf(
  ...fromEcosystems(sourceFilesOf),
  /\.(vue|svelte|sh|bash|pl|pm|lua|cs|swift|dart|exs?|erl|hs|ml|zig|r|jl|el|vim|tcl|awk|sql)$/,
);

const MARKUP = /\.(md|mdx|markdown|rst|adoc|rdoc)$/i;

const PROSE = anyOf(
  MARKUP,
  /(^|\/)(docs?|\.github|\.changeset|releasenotes|change(log|s)(\.d)?|news(fragments)?)\//,
  /(^|\/)(readme|change(log|s)|history|news|licen[sc]e|copying|authors|notice|\.gitignore|\.mailmap)(\.txt)?$/,
);

const TEST_SUPPORT = anyOf(
  /(^|\/)(_+(fixtures?|mocks|snapshots?)_*|test[_-]?(utils?|helpers?|support|data))\//,
  /\.(snap|snapshot|golden|ambr)$|\.(approved|test-d)\.\w+$/,
);

/** Data in these folders is for tests, but code in them may be a package of the product. */
const TEST_DATA = /(^|\/)(fixtures?|mocks|snapshots?|goldens?)\//i;

const TOOLING = /^(scripts?|tools?|ci|hack)\//i;
const SOURCE_ROOT = /(^|\/)(src|lib|app)\//;
const HELPER_NAME = /test|helper|support|fixture|mock|fake|stub|expect|golden/i;
const CHECK_SCRIPT = /test|check|lint|verify|valid|spec|\bci\b|\brun\b/i;
const BUILD_SCRIPT = /(build|compile|bundle|generat|install)[^/]*$/i;

const CHECK_SETTINGS = anyFileNamed(
  fromEcosystems(({ checkSettings }) => checkSettings),
  'i',
);

const USED_BY_PACKAGE = [
  ...fromEcosystems((ecosystem) => (ecosystem.isUsedByPackage ? sourceFilesOf(ecosystem) : undefined)),
  /\.(c|cc|cpp|cxx|cs|swift)$|(^|\/)(index|main|cli|__init__|__main__)\.\w+$/,
];

const NOT_SHIPPED = anyOf(
  /(^|\/)(_?(bench(es|marks?)?|examples?|samples?|demos?)|perf|fuzz|typings?)\//,
  TOOLING,
  TEST_DATA,
  /(^|\/)(bench[\w-]*|setup|conf|build|gulpfile|gruntfile)\.\w+$|[._-]bench\w*\.\w+$/,
  /\.config\.\w+$|\.d\.[cm]?ts$|(^|\/)\./,
);

export const isCode = (path: string): boolean => CODE.test(path);

/** Code under `doc/` may be a package of the product, as in Go, so source files never count as prose. */
export const isProse = (path: string): boolean => PROSE.test(path) && !isCode(path) && !isTestFile(path);

/** Whether this is a test, or has a usual name for fixtures, mocks, snapshots or test helpers. */
export const isForTests = (path: string): boolean =>
  isTestFile(path) || TEST_SUPPORT.test(path) || (TEST_DATA.test(path) && !isCode(path));

/** Returns true for a script that the project uses on itself, and does not ship. */
export const isTooling = (path: string): boolean => TOOLING.test(path);

/** Of the files that the check names, these judge the code. The others are built, or are the code being judged. */
export const isCheckScript = (path: string): boolean =>
  (isTooling(path) && !BUILD_SCRIPT.test(path)) || (CHECK_SCRIPT.test(path) && !SOURCE_ROOT.test(path));

/** Only its tests may import a library's module, so its place decides. `paths` are all the files of its tree. */
export const isLibraryModule = (path: string, paths: ReadonlySet<string>): boolean =>
  isCode(path) &&
  !HELPER_NAME.test(path) &&
  (SOURCE_ROOT.test(path) || paths.has(path.replace(/[^/]*$/, '__init__.py')));

/** Returns true for a document, as opposed to data that lies among the documents. */
export const isDocument = (path: string): boolean =>
  isProse(path) && (MARKUP.test(path) || !/(^|\/)docs?\//i.test(path));

/** The settings of a test runner, a linter or a type checker. */
export const isCheckSettings = (path: string): boolean => CHECK_SETTINGS.test(path);

/** Whether this looks like code that ships to users. It may still turn out that only tests refer to it. */
export const mayBeShipped = (path: string): boolean =>
  isCode(path) && ![isForTests, isCheckSettings, isRecipeFile].some((is) => is(path)) && !NOT_SHIPPED.test(path);

/** Whether the file is an entry point or is used through its package, so that no other file has to name it. */
export const isUsedByPackage = (path: string): boolean => USED_BY_PACKAGE.some((files) => files.test(path));
