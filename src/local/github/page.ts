import type { Context } from 'hono';

/** Responds with the requested page of a listing, and a link to the next. */
export function page<Item>(c: Context, items: Item[], shown: (item: Item) => unknown = (item) => item): Response {
  const size = Number(c.req.query('per_page') ?? 30);
  const number = Number(c.req.query('page') ?? 1);
  const next = new URL(c.req.url);
  next.searchParams.set('page', String(number + 1));
  if (number * size < items.length) c.header('link', `<${next}>; rel="next"`);
  return c.json(items.slice((number - 1) * size, number * size).map(shown));
}
