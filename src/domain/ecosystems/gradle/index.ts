import semver from 'semver';
import type { Meaning } from '../../recipe/detection/operation.ts';
import { inside } from '../../recipe/detection/paths.ts';
import type { Ecosystem } from '../ecosystem.ts';
import { buildLinters, javaOptions } from '../java.ts';
import { GRADLE_REPORT, gradleProblem, upToDateReports } from './runners.ts';

/** The JDKs on which Gradle runs, from the newest Gradle down. */
const JAVA_BY_GRADLE = [
  { gradle: '>=9.1', java: '>=17 <26' },
  { gradle: '>=9', java: '>=17 <25' },
  { gradle: '>=8.5', java: '>=8 <22' },
  { gradle: '>=7.3', java: '>=8 <18' },
  { gradle: '>=5', java: '>=8 <12' },
  { gradle: '*', java: '8' },
];

/** Without `cleanTest`, Gradle skips the tests whose known inputs are unchanged. */
const CHECK = 'gradle --offline --no-daemon --no-build-cache cleanTest test';

export const gradle: Ecosystem = {
  name: 'gradle',
  tools: [
    {
      name: 'gradle',
      setupAction: { name: /\/(setup-gradle|gradle-build-action)$/ },
      requires: ['java'],
      skipsDependencies: true,
      usual: '8',
    },
  ],
  sandbox: {
    // A repository's CI often sets GRADLE_OPTS too, so its value is appended to the proxy options.
    proxyEnv: ({ JAVA_TRUST_STORE = '', GRADLE_OPTS }) => ({
      GRADLE_OPTS: [javaOptions(JAVA_TRUST_STORE), GRADLE_OPTS].filter(Boolean).join(' '),
    }),
    hostPrograms: ['gradle'],
  },
  reportFiles: { runner: 'Gradle', path: GRADLE_REPORT, upToDate: upToDateReports },
  buildProblem: gradleProblem,
  comments: { style: '//', files: /\.(gradle|kts|groovy)$/ },
  dependencyFiles: /(build|settings)\.gradle(\.kts)?|gradle\.lockfile|libs\.versions\.toml/,
  recipeFiles: /gradle-wrapper\.properties/,
  manifests: ['build.gradle', 'build.gradle.kts', 'settings.gradle', 'settings.gradle.kts'],
  ignoredVariables: /^GRADLE_(USER_HOME=|OPT)/i,
  yieldsTo: ['maven'],
  coversFolder: true,

  commandOfAction: ({ uses, inputs }) =>
    uses.startsWith('gradle/') && inputs.arguments ? `gradle ${inputs.arguments.replaceAll('\n', ' ')}` : undefined,

  async detect({ repository, folder }, path) {
    const wrapper = await repository.text(inside(folder, 'gradle/wrapper/gradle-wrapper.properties'));
    const version = semver.coerce(wrapper.match(/^distributionUrl.*gradle-(\d+\.\d+)/m)?.[1]);
    const toolchain = (await repository.text(path)).match(/(?:JavaLanguageVersion\.of|jvmToolchain)\((\d+)\)/)?.[1];
    const java = version && JAVA_BY_GRADLE.find((row) => semver.satisfies(version, row.gradle))?.java;
    return {
      // A build that works with one release of Gradle works with the later ones of the same major version.
      tools: { java: toolchain ?? java ?? '*', gradle: version ? `^${version.major}.${version.minor}` : '*' },
      // Any task downloads the plugins, which every build needs.
      install: ['gradle --no-daemon -q help'],
      // Gradle downloads the tests' runtime dependencies before it finds that no test matches.
      warmUp: 'gradle --no-daemon -q --continue test --tests NoSuchTest',
      check: [CHECK],
      checkRebuilds: true,
      isWorkspace: true,
    };
  },

  explain({ program, args }) {
    if (program !== 'gradle' && program !== 'gradlew') return undefined;
    const tasks = args.filter(
      (arg, index) => !/^(-x|--exclude-task)$/.test(args[index - 1] ?? '') && !arg.startsWith('-'),
    );
    const skipsTests = args.includes('test') && !tasks.includes('test');
    const runsTests = !skipsTests && tasks.some((task) => /(^|:)(test|check|build)$/.test(task));
    const hasOtherTests = tasks.some((task) => /(^|:)(?!clean|compile|assemble)\w+Tests?$/.test(task));
    const hasProperties = runsTests && args.some((arg) => /^-[PD](?!org\.gradle\.)/.test(arg));
    const whyLeftOut = "the check runs only Gradle's task `test`, without CI's properties";
    const others: Meaning[] = hasOtherTests || hasProperties ? [{ purpose: 'test', whyLeftOut }] : [];
    return [runsTests ? { purpose: 'test', text: CHECK } : { purpose: 'none' }, ...others, ...buildLinters(tasks)];
  },
};
