import type { Env } from '../config/env.ts';
import { hasAppCredentials, readGitHubConfig, readGitHubUrls } from '../config/github.ts';
import { readPublicUrl } from '../config/inspector.ts';
import { readAdmission } from '../config/limits.ts';
import { readManifest } from '../config/manifest.ts';
import { readListening } from '../config/roles.ts';
import { messageOf } from '../domain/common/errors.ts';
import { type Finding, failed, ok, warning } from '../domain/common/finding.ts';
import { SIGN_IN_CALLBACK_PATH } from '../domain/network/http.ts';
import { type Access, missingAccess, readAccess } from '../github/access.ts';
import type { GitHubApp } from '../github/app.ts';
import { type AppProfile, readProfile, readWebhookSettings } from '../github/settings.ts';
import { gitIn, networkEnv } from '../workspace/git.ts';
import { connectGitHub, reach } from './connections.ts';
import { checkDeliveries, checkWebhook } from './doctor-webhook.ts';

/** No run can work without this access. Anything else that is missing from `app.yml` disables only one feature. */
const ESSENTIAL: Access = {
  permissions: { contents: 'write', issues: 'write', pull_requests: 'write' },
  events: ['issues', 'issue_comment'],
};

/** Git has its own TLS library and proxy code. An authentication or not-found error proves that it reached GitHub. */
async function checkGitReaches(webUrl: string): Promise<void> {
  const options = { env: networkEnv(), signal: AbortSignal.timeout(30_000) };
  await gitIn('/')(['ls-remote', `${webUrl}/pullhand/doctor.git`], options).catch((error: unknown) => {
    if (!/could not read Username|not found|returned error: 40[134]/.test(messageOf(error))) throw error;
  });
}

async function checkAccess(env: Env, main: GitHubApp, profile: AppProfile): Promise<Finding> {
  const { webUrl } = readGitHubUrls(env);
  if (webUrl.startsWith('https:'))
    await reach('GitHub, through git,', 'GIT_SSL_CAINFO, HTTPS_PROXY and NO_PROXY', checkGitReaches(webUrl));
  const manifest = readManifest();
  const { app, installations } = await readAccess(main);
  const gapsIn = (wanted: Access): string[] => {
    const ofApp = missingAccess(app, wanted);
    if (ofApp.length)
      return [
        `The App lacks ${ofApp.join(', ')}. Add that on its "Permissions & events" page, at ${profile.settingsUrl}/permissions, and have each installation's owner accept it.`,
      ];
    return installations.flatMap(({ owner, permissions, isSuspended }) => {
      if (isSuspended) return wanted === ESSENTIAL ? [] : `The installation on ${owner} is suspended.`;
      const missing = missingAccess({ permissions, events: wanted.events }, wanted);
      return missing.length
        ? `The installation on ${owner} lacks ${missing.join(', ')}. Its owner must accept the new permissions.`
        : [];
    });
  };
  const essentialGaps = gapsIn(ESSENTIAL);
  const otherGaps = gapsIn({ permissions: manifest.default_permissions, events: manifest.default_events });
  if (essentialGaps.length) return failed(essentialGaps.join(' '));
  if (!installations.length)
    return warning(
      `@${main.slug} is installed nowhere. Install it at ${profile.settingsUrl}/installations. While it is private, only ${profile.owner ?? 'its owner'} can install it.`,
    );
  const { owners } = readAdmission(env);
  if (owners && !installations.some(({ owner }) => owners.includes(owner.toLowerCase())))
    otherGaps.push('No account that has installed it is in PULLHAND_ALLOWED_OWNERS, so every mention is ignored.');
  if (otherGaps.some((gap) => gap.includes('checks: write')))
    otherGaps.push('Without `checks: write`, the evidence is a comment and not a check run.');
  return otherGaps.length
    ? warning(otherGaps.join(' '))
    : ok(`@${main.slug}, with ${installations.length} installation(s)`);
}

/** Returns the inspector's origin: `PULLHAND_PUBLIC_URL` if set, else the webhook URL's origin, else localhost. */
async function inspectorOrigin(env: Env, app: GitHubApp): Promise<string> {
  const { proxyUrl, port } = readListening(env);
  const given = readPublicUrl(env);
  const webhook = given || proxyUrl ? undefined : await readWebhookSettings(app).catch(() => undefined);
  return given ?? (webhook?.url ? new URL(webhook.url).origin : `http://localhost:${port}`);
}

async function checkSignIn(env: Env, app: GitHubApp, { clientId, settingsUrl }: AppProfile): Promise<Finding> {
  const callback = `${await inspectorOrigin(env, app)}${SIGN_IN_CALLBACK_PATH}`;
  const givenId = env.text('GITHUB_CLIENT_ID');
  if (givenId && clientId && givenId !== clientId)
    return failed(`GITHUB_CLIENT_ID is another App's. Set it to ${clientId}, with a secret from ${settingsUrl}.`);
  const steps = [
    !env.text('GITHUB_CLIENT_SECRET') && 'generate a client secret and set GITHUB_CLIENT_SECRET to it',
    !givenId && `set GITHUB_CLIENT_ID to ${clientId ?? 'the client id'}`,
  ].filter(Boolean);
  if (!steps.length)
    return ok(`it is set up, if ${callback} is among the App's callback URLs (GitHub's API does not list them)`);
  return warning(
    `Only the API token opens the inspector. To let people sign in with GitHub, open ${settingsUrl}, add the callback URL ${callback}, ${steps.join(', and ')}.`,
  );
}

/** The checks of the App on GitHub, by name. */
export function appChecks(env: Env): Record<string, () => Promise<Finding>> {
  if (!hasAppCredentials(env)) {
    const advice =
      'No App is registered yet. Run `pullhand start` in this folder, and open the address that it prints. For an App that exists, set APP_ID, PRIVATE_KEY_PATH and WEBHOOK_SECRET.';
    return { 'GitHub App': async () => failed(advice) };
  }
  let connection: Promise<[GitHubApp, AppProfile]> | undefined;
  async function connect(): Promise<[GitHubApp, AppProfile]> {
    const config = readGitHubConfig(env);
    const { main } = await connectGitHub(config);
    return [main, await readProfile(main, config.webUrl)];
  }
  function connected(): Promise<[GitHubApp, AppProfile]> {
    connection ??= connect();
    return connection;
  }
  const onceConnected = (check: (env: Env, app: GitHubApp, profile: AppProfile) => Promise<Finding>) => () =>
    connected().then(
      (found) => check(env, ...found),
      () => warning('not checked, since the App cannot be used'),
    );
  return {
    'GitHub App': async () => checkAccess(env, ...(await connected())),
    Webhook: onceConnected(checkWebhook),
    Deliveries: onceConnected(checkDeliveries),
    'Sign-in': onceConnected(checkSignIn),
  };
}
