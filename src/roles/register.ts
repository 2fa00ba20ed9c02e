import { appendFile, chmod, readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { registrationRoutes } from '../app/registration.ts';
import { ENV_FILE, type Env } from '../config/env.ts';
import { readGitHubUrls } from '../config/github.ts';
import { readPublicUrl } from '../config/inspector.ts';
import { readManifest } from '../config/manifest.ts';
import { packagePath } from '../config/paths.ts';
import { readListening } from '../config/roles.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { RegisteredApp } from '../github/app.ts';
import type { Lifetime } from '../system/lifetime.ts';
import type { Progress } from '../system/progress.ts';
import { RegistrationChecks } from './registration-checks.ts';
import { listenAsConfigured } from './server.ts';

type Credentials = Record<
  'APP_ID' | 'PRIVATE_KEY' | 'WEBHOOK_SECRET' | 'GITHUB_CLIENT_ID' | 'GITHUB_CLIENT_SECRET',
  string
>;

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
  const given = Object.entries(credentials).filter(([, value]) => value);
  const lines = given.map(([name, value]) => `${name}="${value}"\n`);
  // The file is rewritten rather than appended to, since it may be in another encoding.
  await writeFile(ENV_FILE, `${before.replace(/([^\n])$/, '$1\n')}${lines.join('')}`, { mode: 0o600, flush: true });
  await chmod(ENV_FILE, 0o600);
}

const readInspectorFiles = async (...names: string[]): Promise<string> =>
  (await Promise.all(names.map((name) => readFile(packagePath(`src/inspector/${name}`), 'utf8')))).join('\n');

function announce({ owner }: RegisteredApp, credentials: Credentials, isPublic: boolean): void {
  const reach = owner && !isPublic ? ` It is private, so it can be installed only on ${owner}'s repositories.` : '';
  console.error(`The App is registered, and its credentials are in ${resolve(ENV_FILE)}.${reach}`);
  for (const name of Object.keys(credentials).filter((each) => process.env[each]))
    console.error(`${name} is also set in the environment, which overrides that. Unset it before the next start.`);
}

/**
 * Serves the registration page until the App exists. Returns the settings with its credentials, or undefined if
 * stopped.
 */
export async function registerApp(env: Env, lifetime: Lifetime, progress: Progress): Promise<Env | undefined> {
  const listening = readListening(env);
  const publicUrl = readPublicUrl(env);
  await requireWritable();
  const stopped = new AbortController();
  const checks = new RegistrationChecks(env, progress, stopped.signal);
  let finish: (registered: Env) => void = () => {};
  const registered = new Promise<Env>((resolve) => {
    finish = resolve;
  });
  const manifest = readManifest();
  const routes = registrationRoutes({
    ...readGitHubUrls(env),
    id: checks.id,
    manifest,
    styles: await readInspectorFiles('styles/base.css', 'styles/parts.css'),
    icon: await readInspectorFiles('icon.svg'),
    readiness: (origin) => checks.readiness(origin),
    checkAgain: () => checks.checkAgain(),
    stopWaiting: () => checks.stopWaiting(),
    async onRegistered(app) {
      const credentials = {
        APP_ID: String(app.appId),
        PRIVATE_KEY: Buffer.from(app.privateKey).toString('base64'),
        WEBHOOK_SECRET: app.webhookSecret,
        GITHUB_CLIENT_ID: app.clientId,
        GITHUB_CLIENT_SECRET: app.clientSecret,
      };
      await save(credentials);
      announce(app, credentials, Boolean(manifest.public));
      finish(checks.env.with(credentials));
    },
  });

  const { origin, close } = await listenAsConfigured(routes, listening);
  console.error(
    `No App credentials are set. Register the GitHub App at ${origin}/${publicUrl ? ` or ${publicUrl}` : ''}`,
  );
  checks.tryModel();
  return Promise.race([registered, lifetime.ended.then(() => undefined)]).finally(() => {
    stopped.abort();
    return close();
  });
}
