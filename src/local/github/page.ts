import type { Context } from 'hono';

/** The part of a listing that the request asks for, with the link to the next. */
export function page<Item>(c: Context, items: Item[], shown: (item: Item) => unknown = (item) => item): Response {
  const [size, number] = [Number(c.req.query('per_page') ?? 30), Number(c.req.query('page') ?? 1)];
  const next = new URL(c.req.url);
  next.searchParams.set('page', String(number + 1));
  if (number * size < items.length) c.header('link', `<${next}>; rel="next"`);
  return c.json(items.slice((number - 1) * size, number * size).map(shown));
}
