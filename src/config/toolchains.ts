import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseYaml } from 'yaml';
import { decodeText } from '../domain/text/decode.ts';
import type { Env } from './env.ts';

export interface ToolchainsConfig {
  /** The address of conda-forge or its mirror, without a trailing slash. It may hold a password. */
  channel: string;
  /** A PEM file that `.condarc` names for the mirror. */
  certificates: string | undefined;
  kept: number;
  nvmFolder: string;
}

const NAME = 'conda-forge';
const CONDA_FORGE = `https://conda.anaconda.org/${NAME}`;

/** The parts of a `.condarc` that Pullhand reads. Their values are not validated. */
interface Condarc {
  mirrored_channels?: Record<string, unknown>;
  custom_channels?: Record<string, unknown>;
  channels?: unknown;
  channel_alias?: unknown;
  ssl_verify?: unknown;
}

const isAddress = (value: unknown): value is string =>
  typeof value === 'string' && /^https?:\/\//.test(value) && URL.canParse(value);
const withoutLastSlash = (address: string): string => address.replace(/\/+$/, '');

/** Merges conda's settings files; later ones take priority. A file that conda could not read either is skipped. */
function readCondarc({ values }: Env, home: string): Condarc {
  const inHome = ['.config/conda/.condarc', '.conda/.condarc', '.condarc', '.mambarc'].map((file) => join(home, file));
  const files = ['/etc/conda/.condarc', '/etc/conda/condarc', ...inHome, values.CONDARC, values.MAMBARC];
  const settings = files.map((file) => {
    try {
      return file && (parseYaml(decodeText(readFileSync(file)), { logLevel: 'error' }) as unknown);
    } catch {
      return undefined;
    }
  });
  return Object.assign({}, ...settings.filter((each) => typeof each === 'object'));
}

function mirrorIn(condarc: Condarc): string | undefined {
  const addresses = (value: unknown): string[] => [value].flat().filter(isAddress).map(withoutLastSlash);
  return [
    ...addresses(condarc.mirrored_channels?.[NAME]),
    ...addresses(condarc.channels).filter((address) => address.endsWith(`/${NAME}`)),
    ...addresses([condarc.custom_channels?.[NAME], condarc.channel_alias]).map((address) => `${address}/${NAME}`),
  ][0];
}

export function readToolchains(env: Env): ToolchainsConfig {
  const { home } = env;
  const condarc = readCondarc(env, home);
  const { ssl_verify: verify } = condarc;
  return {
    channel: withoutLastSlash(env.url('PULLHAND_CONDA_MIRROR', ['https', 'http']) ?? mirrorIn(condarc) ?? CONDA_FORGE),
    certificates: typeof verify === 'string' && verify.startsWith('/') ? verify : undefined,
    kept: env.integer('PULLHAND_TOOLCHAINS_KEPT', 1, 10_000) ?? 30,
    nvmFolder: env.values.NVM_DIR ?? join(home, '.nvm'),
  };
}
