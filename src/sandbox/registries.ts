import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname } from 'node:path';
import { XMLParser } from 'fast-xml-parser';
import { parse as parseIni } from 'ini';
import { parse as parseToml } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import type { WorkerSettings } from '../domain/ecosystems/ecosystem.ts';
import { fromEcosystems } from '../domain/ecosystems/index.ts';
import { withoutCredentials } from '../domain/network/hosts.ts';
import { type Table, tableOf } from '../domain/recipe/detection/values.ts';
import { decodeText } from '../domain/text/decode.ts';
import { CA_FILE_VARIABLES } from '../system/certificates.ts';

/** The host's package mirrors and certificate settings, without their credentials. */
export interface Registries {
  env: Record<string, string>;
  /** Certificate files and folders that `env` names. */
  certificates: string[];
  /** Settings files that name mirrors, by their paths in a sandbox. */
  files: Record<string, string>;
  /** The hosts of all these mirrors, as patterns. */
  hosts: string[];
}

const MIRROR_VARIABLES = fromEcosystems(({ registry }) => registry?.mirrorVariables);
const CERTIFICATE_VARIABLES = [...CA_FILE_VARIABLES, 'SSL_CERT_DIR'];

const parseXml = (text: string): unknown => new XMLParser({ parseTagValue: false }).parse(text);
const PARSERS = { INI: parseIni, TOML: parseToml, YAML: parseYaml, XML: parseXml };

const read: WorkerSettings['read'] = (format, ...paths) =>
  paths.flatMap((path) => {
    try {
      return path ? [tableOf(PARSERS[format](decodeText(readFileSync(path))))] : [];
    } catch {
      return [];
    }
  });

function hostsIn(settings: string[]): string[] {
  const addresses = settings.flatMap((text) => text.match(/https?:\/\/[^\s,|"'<]+/g) ?? []);
  return [...new Set(addresses.filter((address) => URL.canParse(address)).map((address) => new URL(address).host))];
}

export function registriesOfHost(env: Record<string, string | undefined>): Registries {
  const worker = { env, home: env.HOME ?? homedir(), nodeHome: dirname(dirname(process.execPath)), read };
  const found = fromEcosystems(({ readMirrors }) => readMirrors?.(worker));
  const configured: Table = Object.assign({}, ...found.map(({ variables }) => variables));
  const valuesOf = (names: string[]): [string, string][] =>
    names.flatMap((name) => {
      const value = env[name] || configured[name];
      return typeof value === 'string' && value ? [[name, value]] : [];
    });
  const certificates = valuesOf(CERTIFICATE_VARIABLES).filter(([, path]) => path.startsWith('/') && existsSync(path));
  const mirrors = valuesOf(MIRROR_VARIABLES).map(([name, value]) => [name, withoutCredentials(value)] as const);
  const files = found.flatMap(({ files = {} }) => Object.entries(files));
  return {
    env: Object.fromEntries([...mirrors, ...certificates]),
    certificates: certificates.map(([, path]) => path),
    files: Object.fromEntries(files),
    hosts: hostsIn([...mirrors, ...files].map(([, text]) => text)),
  };
}
