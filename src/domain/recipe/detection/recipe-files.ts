const DEPENDENCY_FILES = [
  /package(-lock)?\.json|npm-shrinkwrap\.json|pnpm-(lock|workspace)\.yaml|yarn\.lock|bun\.lockb?/,
  /pyproject\.toml|setup\.(py|cfg)|(uv|poetry|pdm|Pipfile)\.lock|Pipfile|tox\.(ini|toml)|hatch\.toml/,
  /[\w-]*requirements[\w.-]*\.(txt|in)|requirements\/[^/]+\.(txt|in)/,
  /go\.(mod|sum|work)|Cargo\.(toml|lock)/,
  /pom\.xml|(build|settings)\.gradle(\.kts)?|gradle\.lockfile|libs\.versions\.toml/,
  /Gemfile(\.lock)?|[^/]+\.gemspec|composer\.(json|lock)/,
];

const OTHER_RECIPE_FILES = [
  /\.github\/workflows\/[^/]+\.ya?ml|action\.ya?ml/,
  /\.devcontainer\.json|\.devcontainer\/.+|(docker-)?compose\.ya?ml/,
  /\.?mise\.toml|\.?mise\/config\.toml|\.tool-versions|\.nvmrc|\.sdkmanrc|rust-toolchain(\.toml)?/,
  /\.(node|bun|python|go|java|ruby|php)-version|(gradle|maven)-wrapper\.properties|\.yarnrc\.yml/,
  /CMakeLists\.txt|GNUmakefile|[Mm]akefile|Rakefile|pytest\.ini|phpunit(\.dist)?\.xml(\.dist)?/,
];

const named = (patterns: RegExp[]): RegExp => new RegExp(`(^|/)(${patterns.map(({ source }) => source).join('|')})$`);
const DEPENDENCY_FILE = named(DEPENDENCY_FILES);
const RECIPE_FILE = named([...DEPENDENCY_FILES, ...OTHER_RECIPE_FILES]);

/** A manifest or a lock file: when it changes, `setup` would install something else. */
export const isDependencyFile = (path: string): boolean => DEPENDENCY_FILE.test(path);

/** A file that detection rests on: when it changes, the recipe may be another. */
export const isRecipeFile = (path: string): boolean => RECIPE_FILE.test(path);
