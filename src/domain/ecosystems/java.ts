import { PROXY_PORT } from '../execution/sandbox.ts';
import type { Meaning } from '../recipe/detection/operation.ts';
import type { Ecosystem } from './ecosystem.ts';
import { releasesSince } from './releases.ts';

/** Java is asked for by its feature release, whatever the vendor and the build: `1.8`, `temurin-17`, `21.0.2-tem`. */
export const javaRelease = (text: string): string =>
  text.match(/^(?:[a-z][a-z-]*(?:64)?[-@])?(?:1\.(?=[5-9]|\d\d))?(\d{1,2})(?:$|[._+u-])/)?.[1] ?? text;

/** Java ignores the proxy variables. In `JAVA_TOOL_OPTIONS` these options would make every JVM print a notice. */
export const javaOptions = (trustStore: string): string =>
  ['http', 'https']
    .map((protocol) => `-D${protocol}.proxyHost=127.0.0.1 -D${protocol}.proxyPort=${PROXY_PORT}`)
    .concat(`-Djavax.net.ssl.trustStore=${trustStore}`)
    .join(' ');

const LINT_TASK =
  /spotless(?!.*apply)|checkstyle|\bpmd|spotbugs|detekt|ktlint(?!format)|(^|:)lint|(fmt|format):(check|validate)/i;

/** Names the linters among a build's tasks or goals as not run. */
export const buildLinters = (tasks: string[]): Meaning[] =>
  tasks.some((task) => LINT_TASK.test(task))
    ? [{ purpose: 'lint', whyLeftOut: 'linters that are plugins of Maven or Gradle are not run' }]
    : [];

/** The JDK, and what Maven and Gradle share. */
export const java: Ecosystem = {
  name: 'java',
  asOf: (date) => ({ tools: { java: ['11', '17', '21', '25'][Math.min(3, releasesSince('2020-03-15', date, 24))] } }),
  tools: [
    {
      name: 'java',
      aliases: ['jdk', 'openjdk', 'eclipse-temurin'],
      versionFiles: ['.java-version'],
      normalizeVersion: javaRelease,
      setupAction: { name: /\/setup-java$/ },
      program: 'javac',
      elsewhere: ['/usr/lib/jvm/*/bin/javac'],
      describe: `readlink -f "$1" && "$1" -version 2>&1 | sed -n 's/^javac 1\\.\\([0-9]*\\)\\.0_/\\1.0./p; s/^javac //p'`,
      // conda-forge keeps Java 11 and later in a subfolder.
      env: ({ home, has }) => ({ JAVA_HOME: has('lib/jvm/bin/java') ? `${home}/lib/jvm` : home }),
      packages: ['openjdk'],
      usual: '21',
      trustStores: ['lib/jvm/lib', 'lib/jvm/jre/lib', 'lib', 'jre/lib'].map((folder) => `${folder}/security/cacerts`),
    },
  ],
  registry: {
    hosts: ['repo.maven.apache.org', 'repo1.maven.org'],
    downloads: ['plugins.gradle.org', 'plugins-artifacts.gradle.org', 'services.gradle.org'],
    // The sandbox's `/etc/mavenrc` reads this, since Maven before 3.9 has no `MAVEN_ARGS`.
    offline: { MAVEN_OFFLINE: 'true' },
    caches: ['.m2/repository', '.m2/wrapper', '.gradle/caches', '.gradle/wrapper'],
  },
  sandbox: {
    hostPrograms: ['java'],
    etc: { mounted: [8, 11, 17, 21, 25].map((release) => `/etc/java-${release}-openjdk`) },
  },
  extensions: /java|kt|scala/,
  comments: { style: '//' },
  isUsedByPackage: true,
  programs: { none: 'java' },
  ignoredVariables: /^JAVA_(HOME=|TOOL_OPT)/i,
  serviceClients: { redis: /^jedis$/ },
};
