import type { Context } from 'hono';
import type { Post } from './repository.ts';

/** Stands for the short-lived token in the address of a private repository's image. */
export const SIGNATURE = 'signed';

/** Adds `body_html` if the request asks for it. Only the addresses of images are rendered. */
export function rendered<Item extends Post>(c: Context, post: Item): Item & { body_html?: string } {
  if (!/\.(html|full)\b/.test(c.req.header('accept') ?? '')) return post;
  const addresses = post.body?.match(/https?:[^\s()"]+\/user-attachments\/assets\/[\w-]+/g) ?? [];
  return { ...post, body_html: addresses.map((address) => `<img src="${address}?jwt=${SIGNATURE}">`).join('') };
}
