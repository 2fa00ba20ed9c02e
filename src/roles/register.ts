import { appendFile, chmod, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { parse } from 'yaml';
import { registrationRoutes } from '../app/registration.ts';
import { ENV_FILE, type Env } from '../config/env.ts';
import { readGitHubUrls } from '../config/github.ts';
import { packagePath } from '../config/paths.ts';
import { readListening } from '../config/roles.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { RegisteredApp } from '../github/app.ts';
import type { Lifetime } from '../system/lifetime.ts';
import { listenAsConfigured } from './server.ts';

type Credentials = Record<'APP_ID' | 'PRIVATE_KEY' | 'WEBHOOK_SECRET', string>;

/** GitHub sends the App's key only once, so check that it can be saved before anyone registers. */
async function requireWritable(): Promise<void> {
  await appendFile(ENV_FILE, '', { mode: 0o600 }).catch((cause: unknown) => {
    throw new StartupError(
      `No App credentials are set, and new ones could not be saved (${messageOf(cause)}). Start in another folder, or set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET.`,
      { cause },
    );
  });
}

async function save(credentials: Credentials): Promise<void> {
  const before = await readFile(ENV_FILE).then(decodeText, () => '');
  const lines = Object.entries(credentials).map(([name, value]) => `${name}="${value}"\n`);
  // The file is rewritten rather than appended to, since it may be in another encoding.
  await writeFile(ENV_FILE, `${before.replace(/([^\n])$/, '$1\n')}${lines.join('')}`, { mode: 0o600, flush: true });
  await chmod(ENV_FILE, 0o600);
}

/**
 * Serves the registration page until the App exists. Returns the settings with its credentials, or undefined if
 * stopped.
 */
export async function registerApp(env: Env, lifetime: Lifetime): Promise<Env | undefined> {
  const listening = readListening(env);
  await requireWritable();
  let finish: (registered: Env) => void = () => {};
  const registered = new Promise<Env>((resolve) => {
    finish = resolve;
  });
  const routes = registrationRoutes({
    ...readGitHubUrls(env),
    manifest: parse(await readFile(packagePath('app.yml'), 'utf8')) as object,
    proxyUrl: listening.proxyUrl,
    async onRegistered({ appId, privateKey, webhookSecret }: RegisteredApp) {
      const credentials = {
        APP_ID: String(appId),
        PRIVATE_KEY: Buffer.from(privateKey).toString('base64'),
        WEBHOOK_SECRET: webhookSecret,
      };
      await save(credentials);
      console.error(`The App is registered, and its credentials are in ${resolve(ENV_FILE)}.`);
      finish(env.with(credentials));
    },
  });

  const { origin, close } = await listenAsConfigured(routes, listening);
  console.error(`No App credentials are set. Register the GitHub App at ${origin}/`);
  return Promise.race([registered, lifetime.ended.then(() => undefined)]).finally(close);
}
