import { at, listOf, textAt } from '../../recipe/detection/values.ts';
import type { Ecosystem } from '../ecosystem.ts';
import { buildLinters, javaRelease } from '../java.ts';
import { readRange } from '../ranges.ts';
import { mavenProblem, readMaven } from './runners.ts';
import { readMavenMirrors } from './settings.ts';

const test = (options: string[]): string => ['mvn -B test', ...options].join(' ');

/**
 * Surefire downloads its provider only when it is about to run a test. `-version` ends the JVM that it then starts, so
 * no test runs.
 */
const warmUp = (options: string[]): string => `${test(options)} -q --fail-never -Dmaven.surefire.debug=-version`;

const RELEASE_PROPERTIES = ['maven.compiler.release', 'maven.compiler.target', 'maven.compiler.source', 'java.version'];

/** The options that choose what is built: properties, profiles, modules and the POM. */
function buildOptions(words: string[]): string[] {
  return words.flatMap((word, index) => {
    if (/^(-D|-P|-pl|--projects|-f|--file)$/.test(word)) return [`${word} ${words[index + 1] ?? ''}`];
    return /^(-[DP].|-am$|--also-make$|--(file|projects)=)/.test(word) ? [word] : [];
  });
}

export const maven: Ecosystem = {
  name: 'maven',
  tools: [
    {
      name: 'maven',
      setupAction: { name: /\/setup-maven$/ },
      requires: ['java'],
      program: 'mvn',
      skipsDependencies: true,
      usual: '3',
    },
  ],
  sandbox: { hostPrograms: ['mvn'], etc: { mounted: ['/etc/maven/logging'], copied: ['/etc/maven/m2.conf'] } },
  readMirrors: readMavenMirrors,
  testRunners: [readMaven],
  reportFiles: {
    runner: 'Maven',
    path: /^(?:(?<module>.*)\/)?[^/]+\/(?:surefire|failsafe)-reports\/TEST-(?<file>[^/]+)\.xml$/,
  },
  buildProblem: mavenProblem,
  dependencyFiles: /pom\.xml/,
  recipeFiles: /maven-wrapper\.properties/,
  manifests: ['pom.xml'],
  ignoredVariables: /^MAVEN_OPT/i,

  async detect({ repository }, path) {
    const project = at(await repository.parse(path, 'XML'), 'project');
    const [release] = RELEASE_PROPERTIES.flatMap(
      (name) => readRange(textAt(project, 'properties', name), javaRelease) ?? [],
    );
    const dependencies = listOf(at(project, 'dependencies', 'dependency'));
    // A POM can require a recent Maven. So can its parent, which cannot be read because it is not in the repository.
    const mayNeedRecent =
      at(project, 'parent') !== undefined || (await repository.text(path)).includes('requireMavenVersion');
    return {
      tools: {
        java: release && /^\d+$/.test(release) ? javaFor(Number(release)) : '*',
        maven: mayNeedRecent ? '^3.9' : '*',
      },
      install: [],
      warmUp: warmUp([]),
      check: [test([])],
      checkRebuilds: true,
      isWorkspace: true,
      dependencies: dependencies.flatMap((dependency) => textAt(dependency, 'artifactId') ?? []),
    };
  },

  explain({ program, args, words }) {
    if (program !== 'mvn' && program !== 'mvnw') return undefined;
    if (args.some((arg) => /^(deploy|release:.*)$/.test(arg))) return [{ purpose: 'remote' }];
    const skipsTests = args.some((arg) => /^(-D)?(skipTests|maven\.test\.skip)(=true)?$/.test(arg));
    const runsTests = args.some((arg) => /^(test|package|verify|install|integration-test)$/.test(arg));
    const linters = buildLinters(args.filter((arg) => !arg.startsWith('-')));
    if (skipsTests || !runsTests) return [{ purpose: 'none' }, ...linters];
    // The later phases sign, document and compare releases, which needs keys or the network.
    const options = buildOptions(words).filter((option) => !/^(-f|--file)[ =]pom\.xml$|failure\.ignore/.test(option));
    return [{ purpose: 'test', text: test(options), warmUp: warmUp(options) }, ...linters];
  },
};

/** The JDKs that compile for a release: 12 dropped Java 6, and 20 dropped Java 7. */
function javaFor(release: number): string {
  if (release <= 6) return '>=8 <12';
  return release === 7 ? '>=8 <20' : `>=${release}`;
}
