import type { Env } from '../config/env.ts';
import { readGitHubUrls } from '../config/github.ts';
import { readPublicUrl } from '../config/inspector.ts';
import { readListening } from '../config/roles.ts';
import { messageOf } from '../domain/common/errors.ts';
import { type Finding, failed, ok, warning } from '../domain/common/finding.ts';
import { WEBHOOK_PATH } from '../domain/network/http.ts';
import { isOutOfReach } from '../domain/network/reachability.ts';
import { oneLine } from '../domain/text/clip.ts';
import type { GitHubApp } from '../github/app.ts';
import { type RecentDelivery, recentDeliveries } from '../github/deliveries.ts';
import { isRefusal } from '../github/errors.ts';
import { type AppProfile, readWebhookSettings } from '../github/settings.ts';
import { describeAnswer, pingWebhook, whyNoChannel } from './webhook-probe.ts';

/** Returns a URL without its credentials and query, which may hold a password or a token. */
function shown(address: string): string {
  const { origin, pathname } = new URL(address);
  return origin + pathname;
}

async function checkChannel(url: string, proxyUrl: string, settingsUrl: string): Promise<Finding> {
  const problem = await whyNoChannel(proxyUrl);
  if (problem) return failed(`WEBHOOK_PROXY_URL is not a working webhook channel (${problem}).`);
  return shown(url).replace(/\/$/, '') === shown(proxyUrl).replace(/\/$/, '')
    ? ok('GitHub sends to WEBHOOK_PROXY_URL, which answers')
    : warning(
        `GitHub sends to ${new URL(url).host}, and not to the channel in WEBHOOK_PROXY_URL. Unset that, or make it the webhook's URL at ${settingsUrl}.`,
      );
}

/** A server that is merely down is a warning, since `doctor` is also run before it starts. */
export async function checkWebhook(env: Env, app: GitHubApp, { settingsUrl }: AppProfile): Promise<Finding> {
  const { proxyUrl } = readListening(env);
  const right = proxyUrl ? 'WEBHOOK_PROXY_URL' : `${readPublicUrl(env) ?? 'https://YOUR-HOST'}${WEBHOOK_PATH}`;
  const fix = `Make ${right} the webhook's URL at ${settingsUrl}`;
  const settings = await readWebhookSettings(app).catch((error: unknown) => {
    if (isRefusal(error, [404])) return { url: undefined, isJson: true };
    return { problem: messageOf(error) };
  });
  if ('problem' in settings) return warning(`Could not read the webhook URL from GitHub. ${settings.problem}`);
  const { url, isJson } = settings;
  if (!url || !URL.canParse(url)) return failed(`The App has no webhook. ${fix}, and tick "Active".`);
  if (!isJson)
    return failed('GitHub sends webhooks as form data. Set `content_type` to `json` with PATCH /app/hook/config.');
  if (proxyUrl) return checkChannel(url, proxyUrl, settingsUrl);

  const sends = `GitHub sends to ${shown(url)}`;
  const { hostname, pathname } = new URL(url);
  if (hostname === 'smee.io') return failed('GitHub sends to a smee.io channel. Set WEBHOOK_PROXY_URL to it.');
  if (isOutOfReach(url, readGitHubUrls(env).webUrl)) return failed(`${sends}, which it cannot reach. ${fix}.`);
  const answer = await pingWebhook(shown(url) + new URL(url).search, env.text('WEBHOOK_SECRET') ?? '');
  const text = 'text' in answer ? answer.text : '';
  if (text === 'ok\n') return ok(`${sends}, where a server accepts WEBHOOK_SECRET`);
  if (text.includes('"BadSignature"'))
    return failed(
      `${sends}, where the server has a different WEBHOOK_SECRET. Set the same secret here and there, and restart the server.`,
    );
  // A proxy may rewrite the path, so the path counts as wrong only once something has answered.
  if (!pathname.endsWith(WEBHOOK_PATH))
    return ('status' in answer && answer.status < 500 ? failed : warning)(
      `${sends}, which is not Pullhand's path. ${fix}.`,
    );
  return warning(`${sends}. ${describeAnswer(answer)} Start the server, and check any proxy in front of PORT.`);
}

function causeOf({ status }: RecentDelivery): string {
  if (status === 401) return "WEBHOOK_SECRET differs from the App's secret, or a proxy asks for a login.";
  if (status === 403) return 'A firewall or a proxy refuses GitHub.';
  if (status === 404 || status === 405) return `The webhook's URL must lead to ${WEBHOOK_PATH}.`;
  if (status === 413) return 'A proxy limits the size of requests. GitHub sends up to 25 MB.';
  if (status >= 300 && status < 400)
    return "GitHub does not follow redirects, so the webhook's URL must be the final one.";
  if (status === 500) return "The server's log has the cause.";
  return 'The server was down, or GitHub cannot reach it.';
}

export async function checkDeliveries(env: Env, app: GitHubApp, { settingsUrl }: AppProfile): Promise<Finding> {
  const recent = await recentDeliveries(app).catch((error: unknown) => {
    if (isRefusal(error, [404])) return [];
    throw error;
  });
  const [newest] = recent;
  if (!newest) return ok('GitHub has sent no webhooks in the last few days');
  const lost = recent.filter(({ hasArrived }) => !hasArrived);
  const [last] = lost;
  if (!last) {
    const where = readListening(env).proxyUrl ? 'reached the proxy' : 'arrived';
    return ok(`the last ${recent.length} ${where}; the newest is ${newest.event} at ${newest.at}`);
  }
  const outcome = oneLine([last.status, last.outcome].filter(Boolean).join(', ') || 'no answer', 100);
  const next = newest.hasArrived ? 'Later ones arrived.' : causeOf(last);
  return warning(
    `${lost.length} of the last ${recent.length} did not arrive; the newest of them is ${last.event} at ${last.at} (${outcome}). ${next} A running server asks for them again. GitHub lists them at ${settingsUrl}/advanced.`,
  );
}
