import { type Command, INSIDE } from '../domain/execution/sandbox.ts';
import { asJavaTrustStore, asPem, CA_FILE_VARIABLES, trustedCertificates } from '../system/certificates.ts';
import { BASE_ENV, PROXY_ENV } from './inside.ts';
import { javaOptions, MAVEN_SETTINGS, MAVENRC, mavenSettings } from './java.ts';
import type { Registries } from './registries.ts';

const CA_BUNDLE = '/etc/pullhand/ca-bundle.pem';
const JAVA_TRUST_STORE = '/etc/pullhand/cacerts';

/** The folder of wrapper scripts that come before a toolchain's programs on `PATH`. */
export const WRAPPERS = '/pullhand/bin';

/** `corepack enable` writes beside Node, which is read-only. Node 25 and later have no corepack. */
const COREPACK = `#!/bin/bash
case $1 in enable | disable)
  mkdir -p ${INSIDE.home}/.local/bin
  [[ $* == *--install-directory* ]] || set -- "$@" --install-directory ${INSIDE.home}/.local/bin
esac
own=$(dirname "$(node -p process.execPath)")/corepack
[ -x "$own" ] && exec "$own" "$@"
npm install --global --silent corepack && exec ${INSIDE.home}/.local/bin/corepack "$@"
`;

/** The settings that package managers take from no variable, by their paths in a sandbox. */
export function packageManagerFiles(registries: Registries): Record<string, string | Uint8Array> {
  const certificates = trustedCertificates(registries.certificates);
  return {
    [CA_BUNDLE]: asPem(certificates),
    [JAVA_TRUST_STORE]: asJavaTrustStore(certificates),
    [MAVEN_SETTINGS]: mavenSettings(registries.mavenMirrors),
    [`${WRAPPERS}/corepack`]: COREPACK,
    '/etc/mavenrc': MAVENRC,
    '/.cargo/config.toml': registries.cargoConfig,
    // Yarn 1 alone refuses a dependency's `engines`. Later Yarns would refuse the variable that turns this off.
    '/.yarnrc': '--ignore-engines true\n',
  };
}

/** A confined command's variables, apart from its `PATH`. */
export function confinedEnv(registries: Registries, { toolchain, env }: Command): Record<string, string> {
  // Several package managers bring their own authorities, and would not trust those of the host.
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
  // A repository's CI often sets this variable too, and must not lose the proxy by that.
  const gradleOptions = [javaOptions(all.JAVA_TRUST_STORE ?? JAVA_TRUST_STORE), all.GRADLE_OPTS];
  return { ...all, GRADLE_OPTS: gradleOptions.filter(Boolean).join(' ') };
}
