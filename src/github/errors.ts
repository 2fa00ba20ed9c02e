import { type ErrorCode, messageOf, PullhandError } from '../domain/common/errors.ts';
import { clipEnd } from '../domain/text/clip.ts';

type Headers = Record<string, string | undefined>;

interface Refusal {
  status?: number;
  request?: { url: string };
  response?: {
    url: string;
    headers: Headers;
    data?: { message?: string; errors?: unknown };
  };
}

type ErrorOptions = ConstructorParameters<typeof PullhandError>[2];

/** A request that GitHub answered with an error. `output` is GitHub's own text. */
export class GitHubError extends PullhandError {
  readonly status: number;

  constructor(code: ErrorCode, message: string, status: number, options: ErrorOptions) {
    super(code, message, options);
    this.status = status;
  }
}

/** The minimum wait that GitHub asks for when its response gives no time. */
const LEAST_WAIT_MS = 60_000;
const MAX_PAGE_CHARACTERS = 500;

export class RateLimited extends GitHubError {
  /** GitHub said how long to wait. */
  readonly isTimed: boolean;

  constructor(status: number, waitMs: number | undefined, output?: string) {
    const retryAfterMs = waitMs ?? LEAST_WAIT_MS;
    super('GitHubUnavailable', "GitHub's rate limit was exceeded.", status, { output, retryable: true, retryAfterMs });
    this.isTimed = waitMs !== undefined;
  }
}

/** Whether GitHub refused for good, with one of these statuses and, if given, a message that matches `pattern`. */
export function isRefusal(error: unknown, statuses: number[], pattern = /(?:)/): error is GitHubError {
  return (
    error instanceof GitHubError &&
    !error.retryable &&
    statuses.includes(error.status) &&
    pattern.test(error.output ?? '')
  );
}

const LOCKED = /\b(issue|pull request|conversation) is locked/i;

export const isLockedThread = (error: unknown): boolean => isRefusal(error, [403], LOCKED);

export const LOCKED_THREAD = {
  message: 'The conversation is locked, and GitHub lets no App comment on it.',
  next: 'Unlock it, then say RETRY.',
} as const;

export async function unlessMissing<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRefusal(error, [404, 410])) return undefined;
    throw error;
  }
}

export const isJsonBody = (data: unknown): boolean =>
  typeof data === 'object' && data !== null && !(data instanceof ArrayBuffer);

export function unreadableResponse(status: number): GitHubError {
  const output = `An answer with the status ${status} was cut off, or was not GitHub's.`;
  return new GitHubError('GitHubUnavailable', "GitHub's answers could not be read.", status, {
    output,
    retryable: true,
  });
}

function namedWaitMs(headers: Headers): number | undefined {
  const after = headers['retry-after'] ?? '';
  const askedMs = Number.isNaN(Number(after)) ? Date.parse(after) - Date.now() : Number(after) * 1000;
  if (askedMs > 0) return askedMs;
  if (headers['x-ratelimit-remaining'] !== '0') return undefined;
  const untilReset = Number(headers['x-ratelimit-reset']) * 1000 - Date.now();
  // Cap the wait at an hour, the length of the rate limit's window. Anything longer is clock skew.
  return Number.isNaN(untilReset) ? undefined : Math.min(Math.max(untilReset, 0), 3_600_000) + 1000;
}

function isRateLimit(status: number, headers: Headers, text: string): boolean {
  if (status === 422) return /submitted too quickly|secondary rate limit/i.test(text);
  if (status === 403) return namedWaitMs(headers) !== undefined || /rate limit|abuse detection/i.test(text);
  return status === 429;
}

function detailsOf(errors: unknown): string[] {
  const details = [errors ?? []].flat() as (string | { message?: string; field?: string; code?: string })[];
  return details.map((detail) =>
    typeof detail === 'string' ? detail : (detail.message ?? `${detail.field} ${detail.code}`),
  );
}

/**
 * Whether the response is from a redirected download, whose status says nothing about GitHub's limits or permissions.
 */
function isFromOtherHost({ request, response }: Refusal): boolean {
  return Boolean(request && response?.url && new URL(request.url).origin !== new URL(response.url).origin);
}

/** In an outage GitHub answers with a web page of 50 KB, of which only the title is worth showing. */
function describePage(status: number, page: string): string {
  const title = page.match(/<title>([^<]*)/i)?.[1]?.trim();
  return clipEnd(title ? `A web page with the status ${status}: ${title}` : page, MAX_PAGE_CHARACTERS);
}

export function translateError(error: unknown): unknown {
  const { status, response } = error as Refusal;
  if (error instanceof PullhandError || typeof status !== 'number') return error;
  const text = [response?.data?.message ?? messageOf(error), ...detailsOf(response?.data?.errors)].join('\n').trim();
  const headers = response?.headers ?? {};
  const output = /html/.test(headers['content-type'] ?? '') ? describePage(status, text) : text;

  if (status >= 500 || status === 408 || isFromOtherHost(error as Refusal))
    return new GitHubError('GitHubUnavailable', 'GitHub kept failing.', status, { output, retryable: true });
  if (isRateLimit(status, headers, text)) return new RateLimited(status, namedWaitMs(headers), output);
  // Trust a refusal only with its JSON body: the text gives its meaning, and a proxy's 404 does not prove absence.
  const needsJson = status === 404 || status === 410 || /json/.test(headers['content-type'] ?? '');
  if (needsJson && !isJsonBody(response?.data)) return unreadableResponse(status);
  if (status !== 403)
    return new GitHubError('GitHubRefused', `GitHub refused a request (${status}).`, status, { output });
  if (LOCKED.test(output))
    return new GitHubError('GitHubForbidden', LOCKED_THREAD.message, status, { output, next: LOCKED_THREAD.next });
  const needed = headers['x-accepted-github-permissions']?.replace(/[^\w=,; ]/g, '');
  const message = `GitHub forbade a request${needed ? ` that needs the permission \`${needed}\`` : ''}.`;
  return new GitHubError('GitHubForbidden', message, status, { output });
}

export async function translated<Result>(request: Promise<Result>): Promise<Result> {
  try {
    return await request;
  } catch (error) {
    throw translateError(error);
  }
}
