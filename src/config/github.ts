import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { getPrivateKey } from '@probot/get-private-key';
import { PERSONAS, type Persona } from '../domain/agent/personas.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { Env } from './env.ts';
import type { Variable } from './variables.ts';

interface Credentials {
  appId: number;
  privateKey: string;
}

export interface GitHubConfig {
  webUrl: string;
  apiUrl: string;
  main: Credentials;
  personas: Partial<Record<Persona, Credentials>>;
  /** The files that the keys were read from. */
  keyFiles: string[];
}

export function readGitHubUrls(env: Env): { webUrl: string; apiUrl: string } {
  const host = env.matching('GHE_HOST', /^[\w.:[\]-]+$/, 'a host with an optional port, and no https:// or path');
  if (!host) return { webUrl: 'https://github.com', apiUrl: 'https://api.github.com' };
  const webUrl = `${env.oneOf('GHE_PROTOCOL', ['https', 'http']) ?? 'https'}://${host}`;
  // Enterprise Cloud with data residency has an `api.` host, like github.com.
  return { webUrl, apiUrl: /\.ghe\.com$/i.test(host) ? `https://api.${host}` : `${webUrl}/api/v3` };
}

export const hasAppCredentials = (env: Env): boolean =>
  (['APP_ID', 'PRIVATE_KEY', 'PRIVATE_KEY_PATH'] as const).some((name) => env.text(name));

function usableKey(variable: Variable, read: () => string | null): string {
  try {
    return createPrivateKey(read() ?? '')
      .export({ type: 'pkcs8', format: 'pem' })
      .toString();
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).syscall ? messageOf(cause) : 'it is not a PEM private key';
    throw new StartupError(`${variable} is wrong (${reason}). Use the whole .pem file from the App's settings page.`, {
      cause,
    });
  }
}

const keyFrom = (variable: Variable, file: string): string => usableKey(variable, () => decodeText(readFileSync(file)));

export function readGitHubConfig(env: Env): GitHubConfig {
  const appId =
    env.integer('APP_ID', 1, Number.MAX_SAFE_INTEGER) ?? env.wrong('APP_ID', "the number on the App's settings page");
  const inline = env.text('PRIVATE_KEY');
  const file = env.text('PRIVATE_KEY_PATH');
  const privateKey = inline
    ? usableKey('PRIVATE_KEY', () => getPrivateKey({ env: { PRIVATE_KEY: inline } }))
    : keyFrom(
        'PRIVATE_KEY_PATH',
        file ?? env.wrong('PRIVATE_KEY', "the App's private key, unless PRIVATE_KEY_PATH names its file"),
      );
  const config: GitHubConfig = {
    ...readGitHubUrls(env),
    main: { appId, privateKey },
    personas: {},
    keyFiles: file ? [resolve(file)] : [],
  };

  for (const entry of env.list('PULLHAND_PERSONA_APPS') ?? []) {
    const [, name = '', id, keyFile = ''] = entry.match(/^(\w+):(\d+):(.+)$/) ?? [];
    if (!Object.hasOwn(PERSONAS, name.toLowerCase())) {
      env.wrong(
        'PULLHAND_PERSONA_APPS',
        `a list of PERSONA:APP_ID:KEY_FILE, where PERSONA is one of ${Object.keys(PERSONAS).join(', ')}`,
      );
    }
    config.personas[name.toLowerCase() as Persona] = {
      appId: Number(id),
      privateKey: keyFrom('PULLHAND_PERSONA_APPS', keyFile),
    };
    config.keyFiles.push(resolve(keyFile));
  }
  return config;
}
