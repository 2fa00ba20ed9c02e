import type { ServiceSettings } from '../../domain/recipe/services.ts';
import type { Launch } from './launch.ts';

const SCRIPT = `server=$(find_program $PROGRAMS)
rm -f temp-*.rdb
exec "$server" - <<<"bind \${LOOPBACK/,/ }
port $PORT
$CONFIG"`;

/** Writes every byte as an escape, so that no value can end its string or its line. */
const quoted = (text: string): string => `"${Buffer.from(text).toString('hex').replace(/../g, '\\x$&')}"`;

/** Redis and Valkey speak one protocol, so each stands in for the other. */
export function redisLaunch({ kind, user, password }: ServiceSettings): Launch {
  const config = [
    // Any `save` rule makes the server save its data when it stops.
    'save 3600 1',
    // The server looks for a request to stop this many times a second.
    'hz 100',
    password && `requirepass ${quoted(password)}`,
    user && user !== 'default' && `user ${quoted(user)} on ${password ? quoted(`>${password}`) : 'nopass'} ~* &* +@all`,
  ];
  return {
    script: SCRIPT,
    env: {
      PROGRAMS: kind === 'valkey' ? 'valkey-server redis-server' : 'redis-server valkey-server',
      CONFIG: config.filter(Boolean).join('\n'),
    },
    readyMessage: /ready to accept connections/i,
    stopSignal: 'TERM',
  };
}
