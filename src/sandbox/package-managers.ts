import { ECOSYSTEMS } from '../domain/ecosystems/index.ts';
import type { Command } from '../domain/execution/sandbox.ts';
import { asJavaTrustStore, asPem, CA_FILE_VARIABLES, trustedCertificates } from '../system/certificates.ts';
import { BASE_ENV, PROXY_ENV } from './inside.ts';
import { javaOptions, MAVEN_SETTINGS, MAVENRC, mavenSettings } from './java.ts';
import type { Registries } from './registries.ts';

const CA_BUNDLE = '/etc/pullhand/ca-bundle.pem';
const JAVA_TRUST_STORE = '/etc/pullhand/cacerts';

/** Files for the package manager settings that no variable can set, by their paths in a sandbox. */
export function packageManagerFiles(registries: Registries): Record<string, string | Uint8Array> {
  const certificates = trustedCertificates(registries.certificates);
  return {
    [CA_BUNDLE]: asPem(certificates),
    [JAVA_TRUST_STORE]: asJavaTrustStore(certificates),
    [MAVEN_SETTINGS]: mavenSettings(registries.mavenMirrors),
    '/etc/mavenrc': MAVENRC,
    '/.cargo/config.toml': registries.cargoConfig,
    ...Object.assign({}, ...ECOSYSTEMS.map(({ sandbox }) => sandbox?.files)),
  };
}

/** A confined command's variables, apart from its `PATH`. */
export function confinedEnv(registries: Registries, { toolchain, env }: Command): Record<string, string> {
  // Several package managers bundle their own CA certificates, and would not trust the host's.
  const trust = Object.fromEntries(CA_FILE_VARIABLES.map((name) => [name, CA_BUNDLE]));
  const all: Record<string, string> = {
    ...BASE_ENV,
    ...PROXY_ENV,
    ...trust,
    JAVA_TRUST_STORE,
    ...registries.env,
    ...toolchain?.env,
    ...env,
  };
  // A repository's CI often sets GRADLE_OPTS too, so its value is appended to the proxy options.
  const gradleOptions = [javaOptions(all.JAVA_TRUST_STORE ?? JAVA_TRUST_STORE), all.GRADLE_OPTS];
  return { ...all, GRADLE_OPTS: gradleOptions.filter(Boolean).join(' ') };
}
