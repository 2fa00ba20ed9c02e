import type { Env } from './env.ts';

/** Reads the server's public address. The inspector's URLs start at the root, so it cannot have a path. */
export function readPublicUrl(env: Env): string | undefined {
  const given = env.url('PULLHAND_PUBLIC_URL', ['https', 'http']);
  if (given === undefined) return undefined;
  const { href, origin } = new URL(given);
  return href === `${origin}/`
    ? origin
    : env.wrong('PULLHAND_PUBLIC_URL', 'an address with no path or password, such as https://pullhand.example.com');
}
