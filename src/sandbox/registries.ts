import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { parse as parseIni } from 'ini';
import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import { fromEcosystems } from '../domain/ecosystems/index.ts';
import { decodeText } from '../domain/text/decode.ts';
import { CA_FILE_VARIABLES } from '../system/certificates.ts';
import { type MavenMirror, mavenMirrorsIn } from './java.ts';

/** The host's package mirrors and certificate settings, without their credentials. */
export interface Registries {
  env: Record<string, string>;
  /** Certificate files and folders that `env` names. */
  certificates: string[];
  /** The content of Cargo's `config.toml`, since no variable can give Cargo a mirror. */
  cargoConfig: string;
  mavenMirrors: MavenMirror[];
  /** The hosts of all these mirrors, as patterns. */
  hosts: string[];
}

const MIRROR_VARIABLES = fromEcosystems(({ registry }) => registry?.mirrorVariables);
const CERTIFICATE_VARIABLES = [...CA_FILE_VARIABLES, 'SSL_CERT_DIR'];

type Section = Record<string, unknown>;

const withoutCredentials = (value: string): string => value.replace(/:\/\/[^/\s]*@/g, '://').replace(/\?[^\s,|]*/g, '');

/** Parses the files in order of rising priority. A file that its own tool could not read either is skipped. */
function readAll(parse: (text: string) => Section, files: (string | undefined)[]): Section[] {
  return files.flatMap((file) => {
    try {
      return file ? [parse(decodeText(readFileSync(file)))] : [];
    } catch {
      return [];
    }
  });
}

function fromFiles(env: Record<string, string | undefined>, home: string): Section {
  const prefix = dirname(dirname(process.execPath));
  const npm: Section = Object.assign(
    {},
    ...readAll(parseIni, [join(prefix, 'etc/npmrc'), env.npm_config_userconfig ?? join(home, '.npmrc')]),
  );
  const pipFiles = [
    '/etc/pip.conf',
    join(home, '.pip/pip.conf'),
    join(home, '.config/pip/pip.conf'),
    env.PIP_CONFIG_FILE,
  ];
  const pip: Section = Object.assign({}, ...readAll(parseIni, pipFiles).flatMap((file) => [file.global, file.install]));
  const go: Section = Object.assign({}, ...readAll(parseIni, [env.GOENV ?? join(home, '.config/go/env')]));
  const bundler: Section = Object.assign({}, ...readAll(parseYaml, [join(home, '.bundle/config')]));
  const npmRegistry = env.npm_config_registry || env.NPM_CONFIG_REGISTRY || npm.registry;
  // Corepack adds a slash of its own.
  const npmMirror = typeof npmRegistry === 'string' ? npmRegistry.replace(/\/+$/, '') : undefined;
  return {
    ...go,
    ...bundler,
    BUNDLE_MIRROR__RUBYGEMS__ORG:
      bundler['BUNDLE_MIRROR__HTTPS://RUBYGEMS__ORG/'] ?? bundler.BUNDLE_MIRROR__RUBYGEMS__ORG,
    npm_config_registry: npmRegistry,
    // These three do not read npm's variable.
    pnpm_config_registry: npmRegistry,
    COREPACK_NPM_REGISTRY: npmMirror,
    YARN_NPM_REGISTRY_SERVER: npmMirror,
    npm_config_cafile: env.NPM_CONFIG_CAFILE ?? npm.cafile,
    PIP_INDEX_URL: pip['index-url'],
    PIP_EXTRA_INDEX_URL: pip['extra-index-url'],
    PIP_TRUSTED_HOST: pip['trusted-host'],
    PIP_CERT: pip.cert,
  };
}

function cargoMirrors(env: Record<string, string | undefined>, home: string): string {
  const [config] = readAll(parseToml, [join(env.CARGO_HOME ?? join(home, '.cargo'), 'config.toml')]);
  const sources = Object.entries((config?.source ?? {}) as Record<string, Section>).map(([name, source]) => {
    const kept = ['registry', 'replace-with'].filter((key) => typeof source[key] === 'string');
    return [name, Object.fromEntries(kept.map((key) => [key, withoutCredentials(String(source[key]))]))];
  });
  return sources.length ? stringifyToml({ source: Object.fromEntries(sources) }) : '';
}

function hostsIn(settings: string[]): string[] {
  const addresses = settings.flatMap((text) => text.match(/https?:\/\/[^\s,|"']+/g) ?? []);
  return [...new Set(addresses.filter((address) => URL.canParse(address)).map((address) => new URL(address).host))];
}

export function registriesOfHost(env: Record<string, string | undefined>): Registries {
  const home = env.HOME ?? homedir();
  const configured = fromFiles(env, home);
  const valuesOf = (names: string[]): [string, string][] =>
    names.flatMap((name) => {
      const value = env[name] || configured[name];
      return typeof value === 'string' && value ? [[name, value]] : [];
    });
  const certificates = valuesOf(CERTIFICATE_VARIABLES).filter(([, path]) => path.startsWith('/') && existsSync(path));
  const mirrors = valuesOf(MIRROR_VARIABLES).map(([name, value]) => [name, withoutCredentials(value)] as const);
  const cargoConfig = cargoMirrors(env, home);
  const mavenMirrors = [join(home, '.m2/settings.xml'), '/etc/maven/settings.xml']
    .flatMap(mavenMirrorsIn)
    .map((mirror) => ({ ...mirror, url: withoutCredentials(mirror.url) }));
  return {
    env: Object.fromEntries([...mirrors, ...certificates]),
    certificates: certificates.map(([, path]) => path),
    cargoConfig,
    mavenMirrors,
    hosts: hostsIn([...mirrors.map(([, value]) => value), cargoConfig, ...mavenMirrors.map(({ url }) => url)]),
  };
}
