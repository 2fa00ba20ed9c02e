import { PROXY_PORT } from '../execution/sandbox.ts';
import type { Service, ServiceKind } from './recipe.ts';

/** A service with the defaults of its official image filled in. */
export interface ServiceSettings extends Service {
  port: number;
}

interface Kind {
  port: number;
  user?: string;
  /** Without a database of its own, a Postgres user gets one of the same name. */
  namesDatabaseAfterUser?: true;
  env(settings: ServiceSettings): Record<string, string | undefined>;
}

function redisEnv({ port, user = '', password }: ServiceSettings): Record<string, string> {
  const login = password ? `${encodeURIComponent(user)}:${encodeURIComponent(password)}@` : '';
  return { REDIS_URL: `redis://${login}localhost:${port}` };
}

// DATABASE_URL is left out on purpose: many frameworks let it override the settings that their tests rely on.
const KINDS: Record<ServiceKind, Kind> = {
  postgres: {
    port: 5432,
    user: 'postgres',
    namesDatabaseAfterUser: true,
    env: ({ port, user, password, database }) => ({
      PGHOST: 'localhost',
      PGPORT: String(port),
      PGUSER: user,
      PGPASSWORD: password,
      PGDATABASE: database,
    }),
  },
  redis: { port: 6379, env: redisEnv },
  valkey: { port: 6379, env: redisEnv },
  mysql: {
    port: 3306,
    user: 'root',
    // MySQL's clients take `localhost` to mean a Unix socket.
    env: ({ port, password }) => ({ MYSQL_HOST: '127.0.0.1', MYSQL_TCP_PORT: String(port), MYSQL_PWD: password }),
  },
};

/** An empty name or password counts as none, as it does in the official images. */
export function withDefaults(service: Service): ServiceSettings {
  const kind = KINDS[service.kind];
  const user = service.user || kind.user;
  return {
    ...service,
    port: service.port ?? kind.port,
    user,
    password: service.password || undefined,
    database: service.database || (kind.namesDatabaseAfterUser && user),
  };
}

/** Returns the variables that point clients at the services. If two services set the same one, the first wins. */
export function serviceEnv(services: readonly Service[]): Record<string, string> {
  const variables = services.map((service) => KINDS[service.kind].env(withDefaults(service))).reverse();
  const merged: Record<string, string | undefined> = Object.assign({}, ...variables);
  return Object.fromEntries(Object.entries(merged).filter((entry): entry is [string, string] => Boolean(entry[1])));
}

/** Each notice about a service begins with this. */
export const SERVICE_NOTICE = 'The service';

/** For example, "postgres on localhost:5432, user x, password y, database z". */
export function describeService(service: Service): string {
  const { kind, port, user, password, database } = withDefaults(service);
  const parts = [
    `${kind} on ${kind === 'mysql' ? '127.0.0.1' : 'localhost'}:${port}`,
    user && `user ${user}`,
    password ? `password ${password}` : 'no password',
    database && `database ${database}`,
  ];
  return parts
    .filter(Boolean)
    .join(', ')
    .replace(/\p{Cc}+/gu, ' ');
}

/** Returns why a service cannot start beside the `earlier` ones and what to change, or undefined if it can start. */
export function obstacleTo(service: ServiceSettings, earlier: readonly ServiceSettings[]): string | undefined {
  const { port, user, password, database } = service;
  if (!Number.isInteger(port) || port < 1024 || port > 65_535)
    return 'a sandbox can listen only on ports from 1024 to 65535. Choose a port in that range.';
  if (port === PROXY_PORT) return "the sandbox's proxy uses that port. Choose another port.";
  const rival = earlier.find((other) => other.port === port);
  if (rival) return `the service ${rival.kind} already uses that port. Choose another port.`;
  if ([user, password, database].some((text) => text && /\p{Cc}/u.test(text)))
    return 'its user, password or database contains a line break or another control character. Remove that character.';
  return undefined;
}
