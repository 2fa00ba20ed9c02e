import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Static, Type } from 'typebox';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { describeErrors, validate } from '../domain/common/validation.ts';
import { type Credential, type PrivateRegistry, REPOSITORY_PATTERN } from '../domain/network/private-registries.ts';
import { decodeStrictly, decodeText } from '../domain/text/decode.ts';
import type { Env } from './env.ts';
import { expandPath } from './home.ts';
import { parseSecretYaml } from './secret-yaml.ts';

export interface PrivateDependencies {
  /** The file holds credentials, so sandboxes must not see it. */
  file: string | undefined;
  registries: PrivateRegistry[];
  /** The repositories whose private submodules may be fetched. */
  submoduleRepositories: string[];
  /** The private spec packs that a run may read though its requester cannot. */
  sharedPacks: string[];
}

const text = Type.Optional(Type.String());
const ENTRY = Type.Object(
  {
    url: Type.String(),
    repositories: Type.Array(Type.String(), { minItems: 1 }),
    token: text,
    username: text,
    password: text,
    header: Type.Optional(Type.Object({ name: Type.String(), value: Type.String() }, { additionalProperties: false })),
    ca: text,
  },
  { additionalProperties: false },
);
const FILE = Type.Object({ registries: Type.Array(ENTRY) });
type Entry = Static<typeof ENTRY>;

/** A shorter secret could turn up in a package by chance, and masking it there would corrupt the package. */
const MIN_MASKED_LENGTH = 10;

function expand(written: string, env: Env): string {
  return written.replace(/\$\{([A-Za-z_]\w*)\}/g, (_, name: string) => {
    const value = env.values[name]?.trim();
    if (!value) throw new Error(`it uses the variable ${name}, which is not set`);
    return value;
  });
}

function headerCredential(header: string, value: string, parts: string[]): Credential {
  if (!/^[\w-]+$/.test(header)) throw new Error("its header's name must be letters, digits and hyphens");
  if (!/^[ -~]+$/.test(value)) throw new Error('its token or header must be one non-empty line of ASCII');
  const forms = [value, ...parts].flatMap((secret) => [secret, encodeURIComponent(secret)]);
  const secrets = [...new Set(forms)].filter(({ length }) => length >= MIN_MASKED_LENGTH);
  return { header: header.toLowerCase(), value, secrets };
}

function credentialOf({ token, username, password, header }: Entry, env: Env): Credential {
  const kinds = [token, username ?? password, header].filter((kind) => kind !== undefined);
  if (kinds.length === 1 && token?.trim()) {
    const secret = expand(token, env).trim();
    return headerCredential('authorization', `Bearer ${secret}`, [secret]);
  }
  if (kinds.length === 1 && header) {
    const value = expand(header.value, env).trim();
    return headerCredential(header.name, value, value.split(' ').slice(-1));
  }
  if (kinds.length === 1 && username !== undefined && password !== undefined) {
    const user = expand(username, env);
    const secret = expand(password, env);
    const encoded = Buffer.from(`${user}:${secret}`).toString('base64');
    // Some registries take their token as the user's name, with no password.
    return headerCredential('authorization', `Basic ${encoded}`, [encoded, secret || user]);
  }
  throw new Error('it needs exactly one of `token`, `header`, or `username` with `password`');
}

function prefixOf(written: string): string {
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol))
    throw new Error('its `url` must start with https:// or http://');
  if (url.username || url.password || url.search || url.hash || url.href.includes('*'))
    throw new Error('its `url` must be a plain prefix, with no user, password, query or wildcard');
  return url.origin + url.pathname.replace(/\/*$/, '/');
}

function readCertificates(file: string): string {
  try {
    const pem = decodeText(readFileSync(file));
    new X509Certificate(pem);
    return pem;
  } catch (cause) {
    throw new Error('its `ca` must name a readable PEM file of certificates', { cause });
  }
}

function registryOf(entry: Entry, file: string, env: Env): PrivateRegistry {
  const repositories = entry.repositories.map((pattern) => pattern.trim());
  if (!repositories.every((pattern) => REPOSITORY_PATTERN.test(pattern)))
    throw new Error('each of its `repositories` must be OWNER/NAME or OWNER/*');
  const credential = credentialOf(entry, env);
  return {
    url: prefixOf(expand(entry.url, env)),
    repositories,
    ca: entry.ca && readCertificates(resolve(dirname(file), expandPath(expand(entry.ca, env), env.home))),
    credential: () => credential,
  };
}

function readRegistries(file: string, env: Env): PrivateRegistry[] {
  // In the failsafe schema every value is a string, so a password such as 007 keeps its zeros.
  const checked = validate(FILE, parseSecretYaml(decodeStrictly(readFileSync(file)), 'failsafe'));
  if ('errors' in checked) throw new Error(describeErrors(checked.errors.slice(0, 2)));
  return checked.value.registries.map((entry, index) => {
    try {
      return registryOf(entry, file, env);
    } catch (cause) {
      throw new Error(`registry ${index + 1}: ${messageOf(cause)}`, { cause });
    }
  });
}

function readRepositories(env: Env, name: 'PULLHAND_PRIVATE_SUBMODULES' | 'PULLHAND_SHARED_SPEC_PACKS'): string[] {
  const patterns = env.list(name) ?? [];
  if (!patterns.every((pattern) => REPOSITORY_PATTERN.test(pattern)))
    env.wrong(name, 'a list of OWNER/NAME or OWNER/*, separated by commas');
  return patterns;
}

export function readPrivateDependencies(env: Env): PrivateDependencies {
  const submoduleRepositories = readRepositories(env, 'PULLHAND_PRIVATE_SUBMODULES');
  const sharedPacks = readRepositories(env, 'PULLHAND_SHARED_SPEC_PACKS');
  const named = env.text('PULLHAND_REGISTRIES_CONFIG');
  const file = named && resolve(named);
  try {
    return { file, registries: file ? readRegistries(file, env) : [], submoduleRepositories, sharedPacks };
  } catch (cause) {
    throw new StartupError(
      `PULLHAND_REGISTRIES_CONFIG is wrong (${messageOf(cause)}). See docs/private-dependencies.md for the format.`,
      { cause },
    );
  }
}
