import { randomUUID } from 'node:crypto';
import { messageOf } from '../domain/common/errors.ts';
import { readBody } from '../domain/network/http.ts';
import { oneLine } from '../domain/text/clip.ts';
import { signatureOf } from '../system/signature.ts';

const TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 4096;

export type ProbeAnswer = { status: number; text: string; headers: Headers } | { problem: string };

function problemOf(error: unknown): string {
  if (error instanceof Error && error.name === 'TimeoutError') return `no answer in ${TIMEOUT_MS / 1000} seconds`;
  const cause = (error instanceof Error && error.cause) || error;
  return oneLine(messageOf(cause) || String((cause as NodeJS.ErrnoException).code), 200);
}

/** Sends a request without following redirects, as GitHub does. */
async function ask(url: string, init: RequestInit, readsBody: boolean): Promise<ProbeAnswer> {
  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
    const text = readsBody ? ((await readBody(response, MAX_ANSWER_BYTES))?.toString() ?? '') : '';
    await response.body?.cancel();
    return { status: response.status, text, headers: response.headers };
  } catch (error) {
    return { problem: problemOf(error) };
  }
}

/** Sends a `ping` as GitHub would. A server verifies it, and stores nothing. */
export function pingWebhook(url: string, secret: string): Promise<ProbeAnswer> {
  const body = JSON.stringify({ zen: 'Pullhand is checking this address.' });
  const headers = {
    'content-type': 'application/json',
    'x-github-delivery': randomUUID(),
    'x-github-event': 'ping',
    'x-hub-signature-256': signatureOf(secret, body),
  };
  return ask(url, { method: 'POST', headers, body }, true);
}

/** Returns why the webhook proxy's channel cannot be listened to, or undefined if it can. */
export async function whyNoChannel(url: string): Promise<string | undefined> {
  const answer = await ask(url, { headers: { accept: 'text/event-stream' } }, false);
  if ('problem' in answer) return answer.problem;
  const isStream = answer.headers.get('content-type')?.startsWith('text/event-stream');
  return isStream ? undefined : `it answers ${answer.status}, but not with an event stream`;
}

/** Says what came back from an address at which Pullhand should have answered. */
export function describeAnswer(answer: ProbeAnswer): string {
  if ('problem' in answer) return `It cannot be reached from this machine (${answer.problem}).`;
  if (answer.headers.has('location')) return `It answers ${answer.status}, and GitHub does not follow redirects.`;
  return `It answers ${answer.status}, but the response is not from this Pullhand server.`;
}
