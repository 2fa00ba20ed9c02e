export const WEBHOOK_PATH = '/api/github/webhooks';
export const SIGN_IN_CALLBACK_PATH = '/auth/github/callback';

/** A run's page in the inspector. */
export const runPath = (id: string): string => `/runs/${id}`;

export interface ErrorBody {
  error: { code: string; message: string };
}

export const errorBody = (code: string, message: string): ErrorBody => ({ error: { code, message } });

/** Returns undefined if the body is larger than `limit`, and then leaves the rest of it unread. */
export async function readAtMost(
  body: AsyncIterable<Uint8Array> | undefined,
  statedLength: string | null | undefined,
  limit: number,
): Promise<Buffer | undefined> {
  if (Number(statedLength) > limit) return undefined;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export const readBody = ({ headers, body }: Request | Response, limit: number): Promise<Buffer | undefined> =>
  readAtMost(body?.values({ preventCancel: true }), headers.get('content-length'), limit);

/** Also closes the connection, because the unread body would block any further request on it. */
export function tooLarge(message: string): Response {
  return Response.json(errorBody('PayloadTooLarge', message), { status: 413, headers: { connection: 'close' } });
}
