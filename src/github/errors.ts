import { type ErrorCode, messageOf, PullhandError } from '../domain/common/errors.ts';

interface Refusal {
  status?: number;
  response?: {
    headers: Record<string, string | undefined>;
    data?: { message?: string; errors?: (string | { message?: string; field?: string; code?: string })[] };
  };
}

/** A request that GitHub answered with an error. `output` is GitHub's own text. */
export class GitHubError extends PullhandError {
  readonly status: number;

  constructor(
    code: ErrorCode,
    message: string,
    status: number,
    options: ConstructorParameters<typeof PullhandError>[2],
  ) {
    super(code, message, options);
    this.status = status;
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

export async function unlessMissing<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRefusal(error, [404, 410])) return undefined;
    throw error;
  }
}

function rateLimitWaitMs(
  status: number,
  headers: Record<string, string | undefined>,
  text: string,
): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  if (Number(headers['retry-after']) > 0) return Number(headers['retry-after']) * 1000;
  if (headers['x-ratelimit-remaining'] === '0') {
    const untilReset = Number(headers['x-ratelimit-reset']) * 1000 - Date.now();
    // The window is an hour, so a longer wait is a wrong clock.
    if (!Number.isNaN(untilReset)) return Math.min(Math.max(untilReset, 0), 3_600_000) + 1000;
  }
  return status === 429 || /rate limit|abuse detection/i.test(text) ? 60_000 : undefined;
}

/** GitHub can briefly deny knowing an object that it has just made. */
const NOT_YET_VISIBLE = /Tree SHA does not exist|Parent SHA does not exist|Object does not exist/i;

export function translateError(error: unknown): unknown {
  const { status, response } = error as Refusal;
  if (error instanceof PullhandError || typeof status !== 'number') return error;
  const details = (response?.data?.errors ?? []).map((detail) =>
    typeof detail === 'string' ? detail : (detail.message ?? `${detail.field} ${detail.code}`),
  );
  const output = [response?.data?.message ?? messageOf(error), ...details].join('\n').trim();
  const headers = response?.headers ?? {};

  const retryAfterMs = rateLimitWaitMs(status, headers, output);
  if (retryAfterMs) {
    return new GitHubError('GitHubUnavailable', "GitHub's rate limit held.", status, {
      output,
      retryable: true,
      retryAfterMs,
    });
  }
  if (status >= 500 || status === 408 || NOT_YET_VISIBLE.test(output)) {
    return new GitHubError('GitHubUnavailable', 'GitHub kept failing.', status, { output, retryable: true });
  }
  if (status !== 403)
    return new GitHubError('GitHubRefused', `GitHub refused a request (${status}).`, status, { output });
  const needed = headers['x-accepted-github-permissions']?.replace(/[^\w=,; ]/g, '');
  const message = `GitHub forbade a request${needed ? ` that needs the permission \`${needed}\`` : ''}.`;
  return new GitHubError('GitHubForbidden', message, status, { output });
}
