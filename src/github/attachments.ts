import type { Image } from '../domain/agent/conversation.ts';
import { readBody } from '../domain/network/http.ts';
import type { Thread } from '../domain/run/run.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { RepoApi } from './app.ts';

/** In base64 this size is just under the 5 MB that Anthropic takes. */
const MAX_ATTACHMENT_BYTES = 3_700_000;
const MAX_REDIRECTS = 4;
const TIMEOUT_MS = 20_000;

const UPLOAD_PATH = /^\/(user-attachments\/(assets|files)|storage\/user|[\w.-]+\/[\w.-]+\/(assets|files))\//;
const UPLOAD_HOSTS = ['user-images.githubusercontent.com', 'private-user-images.githubusercontent.com'];
/**
 * The hosts to which github.com redirects downloads. They are matched exactly, since anyone can create a similar
 * bucket.
 */
const STORAGE_HOSTS = ['objects.githubusercontent.com', 'github-production-user-asset-6210df.s3.amazonaws.com'];

const IMAGE_SIGNATURES = {
  'image/png': /^\x89PNG/,
  'image/jpeg': /^\xff\xd8\xff/,
  'image/gif': /^GIF8/,
  'image/webp': /^RIFF....WEBP/s,
};

const isOn = (url: URL, hosts: string[]): boolean => url.protocol === 'https:' && hosts.includes(url.host);

/** Whether a file was uploaded to GitHub. Enterprise Server may keep those on its `media` subdomain. */
function isUpload(url: URL, web: URL): boolean {
  if (url.username || url.password) return false;
  const isOwn =
    (url.origin === web.origin && UPLOAD_PATH.test(url.pathname)) ||
    (url.protocol === web.protocol && url.host === `media.${web.host}`);
  return isOwn || isOn(url, UPLOAD_HOSTS);
}

export function uploadsIn(text: string, webUrl: string): string[] {
  const addresses = (text.match(/https?:\/\/[^\s"'<>()[\]`]+/g) ?? []).map((address) =>
    address.replace(/[.,;:!?]$/, ''),
  );
  return addresses.filter((address) => URL.canParse(address) && isUpload(new URL(address), new URL(webUrl)));
}

/** Redirects are followed by hand, so that none leads off GitHub. No token is sent. */
async function download(address: string, web: URL): Promise<Buffer | undefined> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let url = new URL(address);
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const response = await fetch(url, { redirect: 'manual', signal });
    const bytes = response.ok ? await readBody(response, MAX_ATTACHMENT_BYTES) : undefined;
    if (bytes) return bytes;
    await response.body?.cancel();
    if (response.ok) throw new Error('it is over 3.7 MB');
    const location = response.headers.get('location');
    if (!location) return undefined;
    url = new URL(location, url);
    if (!isUpload(url, web) && !isOn(url, STORAGE_HOSTS)) return undefined;
  }
  return undefined;
}

/** Returns everything that is written on a thread, as GitHub renders it. */
async function renderedThread(api: RepoApi, { number, isPull }: Thread): Promise<string> {
  const mediaType = { format: 'html' };
  const ofIssue = { issue_number: number, mediaType };
  const ofPull = { pull_number: number, mediaType, per_page: 100 };
  const posts: { body_html?: string }[][] = await Promise.all([
    api.call(async ({ rest }, where) => [(await rest.issues.get({ ...where, ...ofIssue })).data]),
    api.call(({ paginate, rest }, where) =>
      paginate(rest.issues.listComments, { ...where, ...ofIssue, per_page: 100 }),
    ),
    isPull ? api.call(({ paginate, rest }, where) => paginate(rest.pulls.listReviews, { ...where, ...ofPull })) : [],
    isPull
      ? api.call(({ paginate, rest }, where) => paginate(rest.pulls.listReviewComments, { ...where, ...ofPull }))
      : [],
  ]);
  return posts
    .flat()
    .map(({ body_html }) => body_html ?? '')
    .join(' ');
}

/** A private repository's images open only by the short-lived addresses in the thread's rendered HTML. */
async function signedAddress(
  api: RepoApi,
  thread: Thread,
  address: string,
  webUrl: string,
): Promise<string | undefined> {
  const id = address.match(/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/)?.[0];
  if (!id) return undefined;
  const html = await renderedThread(api, thread);
  return uploadsIn(html.replaceAll('&amp;', '&'), webUrl).find((signed) => signed !== address && signed.includes(id));
}

/**
 * Downloads an attachment, and tells images from text by content alone. Throws, with the reason, for any other file.
 */
export async function fetchUpload(
  api: RepoApi,
  thread: Thread,
  address: string,
  webUrl: string,
): Promise<Image | { text: string }> {
  const web = new URL(webUrl);
  const bytes =
    (await download(address, web)) ??
    (await signedAddress(api, thread, address, webUrl).then((signed) => (signed ? download(signed, web) : undefined)));
  if (!bytes) throw new Error('GitHub did not return it');
  const mediaType = Object.entries(IMAGE_SIGNATURES).find(([, signature]) =>
    signature.test(bytes.toString('latin1', 0, 12)),
  )?.[0];
  if (mediaType) return { mediaType, bytes };
  const text = decodeText(bytes);
  if (text.includes('\0')) throw new Error('it is neither an image nor text');
  return { text };
}
