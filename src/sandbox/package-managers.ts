import { ECOSYSTEMS } from '../domain/ecosystems/index.ts';
import type { Command } from '../domain/execution/sandbox.ts';
import { asJavaTrustStore, asPem, CA_FILE_VARIABLES, trustedCertificates } from '../system/certificates.ts';
import { BASE_ENV, PROXY_ENV } from './inside.ts';
import type { Registries } from './registries.ts';

const CA_BUNDLE = '/etc/pullhand/ca-bundle.pem';
const JAVA_TRUST_STORE = '/etc/pullhand/cacerts';

/** Files for the package manager settings that no variable can set, by their paths in a sandbox. */
export function packageManagerFiles(registries: Registries): Record<string, string | Uint8Array> {
  const certificates = trustedCertificates(registries.certificates);
  return {
    [CA_BUNDLE]: asPem(certificates),
    [JAVA_TRUST_STORE]: asJavaTrustStore(certificates),
    ...registries.files,
    ...Object.assign({}, ...ECOSYSTEMS.map(({ sandbox }) => sandbox?.files)),
  };
}

/** A confined command's variables, apart from its `PATH`. */
export function confinedEnv(registries: Registries, { toolchain, env }: Command): Record<string, string> {
  // Several package managers bundle their own CA certificates, and would not trust the host's.
  const trust = Object.fromEntries(CA_FILE_VARIABLES.map((name) => [name, CA_BUNDLE]));
  const all = { ...BASE_ENV, ...PROXY_ENV, ...trust, JAVA_TRUST_STORE, ...registries.env, ...toolchain?.env, ...env };
  return Object.assign(all, ...ECOSYSTEMS.map(({ sandbox }) => sandbox?.proxyEnv?.(all)));
}
