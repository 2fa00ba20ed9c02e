import { resolve } from 'node:path';
import type { ProviderAccess, ProviderName } from '../domain/agent/model-settings.ts';
import { StartupError } from '../domain/common/errors.ts';
import type { Env } from './env.ts';
import type { Variable } from './variables.ts';

/** An address, a key and headers that the operator has set for one model, and the variables that hold them. */
export interface GivenAccess {
  url?: string;
  key?: string;
  headers?: ProviderAccess['headers'];
  urlVariable?: Variable;
  keyVariable?: Variable;
}

const KEY_VARIABLES: Record<ProviderName, Variable[]> = {
  anthropic: ['ANTHROPIC_API_KEY'],
  openai: ['OPENAI_API_KEY'],
  google: ['GEMINI_API_KEY', 'GOOGLE_GENERATIVE_AI_API_KEY'],
  openrouter: ['OPENROUTER_API_KEY'],
  azure: ['AZURE_API_KEY'],
  bedrock: ['AWS_BEARER_TOKEN_BEDROCK'],
  vertex: ['GOOGLE_VERTEX_API_KEY'],
  'openai-compatible': [],
};

/** These providers also serve chat completions. Their keys are never sent to any other compatible server. */
const PROVIDERS_BY_HOST = new Map<string, ProviderName>([
  ['api.openai.com', 'openai'],
  ['openrouter.ai', 'openrouter'],
  ['generativelanguage.googleapis.com', 'google'],
]);

const NAME = /^[a-z\d][a-z\d.:-]*$/i;

export const readKey = (env: Env, name: Variable): string | undefined =>
  env.matching(name, /^[!-~]+$/, 'a key without spaces or line breaks');

function providerKey(env: Env, provider: ProviderName, url: string | undefined): string | undefined {
  const owner = (provider === 'openai-compatible' && url && PROVIDERS_BY_HOST.get(new URL(url).host)) || provider;
  return KEY_VARIABLES[owner].map((name) => readKey(env, name)).find(Boolean);
}

function awsAccess(env: Env, hasKey: boolean): ProviderAccess['aws'] {
  const expected = 'a region, such as us-east-1';
  const region = env.matching('AWS_REGION', NAME, expected) ?? env.wrong('AWS_REGION', expected);
  if (hasKey) return { region };
  const required = (name: Variable): string =>
    readKey(env, name) ?? env.wrong(name, 'part of an access key for Bedrock, unless AWS_BEARER_TOKEN_BEDROCK is set');
  return {
    region,
    accessKeyId: required('AWS_ACCESS_KEY_ID'),
    secretAccessKey: required('AWS_SECRET_ACCESS_KEY'),
    sessionToken: readKey(env, 'AWS_SESSION_TOKEN'),
  };
}

function vertexAccess(env: Env, hasKey: boolean): ProviderAccess['vertex'] {
  const expected = "a Google Cloud project's id";
  const project = env.matching('GOOGLE_VERTEX_PROJECT', NAME, expected);
  if (!project && !hasKey) env.wrong('GOOGLE_VERTEX_PROJECT', expected);
  const keyFile = env.text('GOOGLE_APPLICATION_CREDENTIALS');
  const location = env.matching('GOOGLE_VERTEX_LOCATION', NAME, 'a location, such as global or us-east5') ?? 'global';
  return { project, location, keyFile: keyFile && resolve(keyFile) };
}

/** The providers' portals show a URL without the API's path, so the path is added when it is missing. */
const USUAL_PATHS: Partial<Record<ProviderName, string>> = {
  anthropic: '/v1',
  azure: '/openai/v1',
  google: '/v1beta',
};

function addressOf(env: Env, provider: ProviderName, { url, urlVariable }: GivenAccess): string | undefined {
  if (url) return url.replace(/\/+$/, '') + (new URL(url).pathname === '/' ? (USUAL_PATHS[provider] ?? '') : '');
  if (provider === 'azure') {
    const expected = `the name of the Azure resource${urlVariable ? `, unless ${urlVariable} is set` : ''}`;
    const name = env.matching('AZURE_RESOURCE_NAME', /^[a-z\d-]+$/i, expected);
    return `https://${name ?? env.wrong('AZURE_RESOURCE_NAME', expected)}.openai.azure.com/openai/v1`;
  }
  if (provider !== 'openai-compatible') return undefined;
  return urlVariable
    ? env.wrong(urlVariable, "the server's base URL, such as http://localhost:11434/v1")
    : env.wrong(
        'PULLHAND_ALLOWED_MODELS',
        'a list without openai-compatible models, unless the main or fallback model uses that provider',
      );
}

/** Adds the workspace, which Anthropic demands with a key that does not belong to one. */
export function headersFor(env: Env, provider: ProviderName, given: GivenAccess['headers']): ProviderAccess['headers'] {
  if (provider !== 'anthropic') return given;
  const workspace = env.matching('ANTHROPIC_WORKSPACE_ID', /^[\w-]+$/, "a workspace's id, such as wrkspc_01AB");
  return workspace ? { 'anthropic-workspace-id': workspace, ...given } : given;
}

export function readProviderAccess(env: Env, provider: ProviderName, given: GivenAccess): ProviderAccess {
  const url = addressOf(env, provider, given);
  const key = given.key ?? providerKey(env, provider, url);
  const access = { provider, url, key, headers: headersFor(env, provider, given.headers) };
  if (provider === 'bedrock') return { ...access, aws: awsAccess(env, Boolean(key)) };
  if (provider === 'vertex') return { ...access, vertex: vertexAccess(env, Boolean(key)) };
  if (key || given.url) return access;
  const [first, second] = [given.keyVariable ?? [], KEY_VARIABLES[provider]].flat();
  throw new StartupError(`${first} is not set${second ? `, nor is ${second}` : ''}: ${provider} needs a key.`);
}
