import type { GitHubApp } from './app.ts';

/** The App's settings that the API exposes. They do not include the callback URLs, or whether the App is private. */
export interface AppProfile {
  owner: string | undefined;
  clientId: string | undefined;
  settingsUrl: string;
}

export async function readProfile(app: GitHubApp, webUrl: string): Promise<AppProfile> {
  const { data } = await app.call(({ rest }) => rest.apps.getAuthenticated());
  const { login, type, slug } = (data?.owner ?? {}) as { login?: string; type?: string; slug?: string };
  const ofOrganization = type === 'Organization' ? `/organizations/${login}` : '';
  return {
    owner: login ?? slug,
    clientId: data?.client_id,
    settingsUrl: `${webUrl}${slug ? `/enterprises/${slug}` : ofOrganization}/settings/apps/${app.slug}`,
  };
}

export interface WebhookSettings {
  url: string | undefined;
  isJson: boolean;
}

export async function readWebhookSettings(app: GitHubApp): Promise<WebhookSettings> {
  const { data } = await app.call(({ rest }) => rest.apps.getWebhookConfigForApp());
  return { url: data.url || undefined, isJson: data.content_type !== 'form' };
}
