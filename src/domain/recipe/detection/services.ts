import type { Service, ServiceKind } from '../recipe.ts';
import { withDefaults } from '../services.ts';
import { at, listOf, textAt, textEntries, textOf, textsOf } from './values.ts';

interface Kind {
  /** Matches the name of an image, an action or a system service. */
  name: RegExp;
  /** The client libraries by which a project shows that it uses the server. */
  clients?: RegExp;
}

const KINDS: Record<ServiceKind, Kind> = {
  postgres: {
    name: /\b(postgres(ql)?|postgis|pgvector|timescaledb)\b/,
    clients: /^(pg|postgres|psycopg2?(-binary)?|asyncpg|tokio-postgres|github\.com\/(lib\/pq|jackc\/pgx(\/v\d+)?))$/,
  },
  redis: {
    name: /\bredis\b/,
    clients: /^(redis|ioredis|jedis|predis\/predis|github\.com\/.*\/(go-)?redi(s|go)(\/v\d+)?)$/,
  },
  valkey: { name: /\bvalkey\b/ },
  mysql: { name: /\b(mysql|mariadb)\b/ },
};
const KIND_NAMES = Object.keys(KINDS) as ServiceKind[];

export const portOf = (service: Service): number => withDefaults(service).port;

export const serviceKindOf = (name: string): ServiceKind | undefined =>
  KIND_NAMES.find((kind) => KINDS[kind].name.test(name));

/** Leaves out what is not known, so that the kind's defaults apply. */
export function service(
  kind: ServiceKind,
  given: Partial<Record<'version' | 'port' | 'user' | 'password' | 'database', string>>,
): Service {
  const version = given.version?.match(/^(?:pg)?(\d{1,3})/)?.[1];
  const port = Number(given.port);
  const { user, password, database } = given;
  return {
    kind,
    ...(version && { version: String(Number(version)) }),
    ...(Number.isInteger(port) && port > 0 && port < 65_536 && { port }),
    ...(user && { user }),
    ...(password && { password }),
    ...(database && { database }),
  };
}

/** Compose also writes variables as a list of `NAME=value`, and gives defaults as `${NAME:-value}`. */
export function containerVariables(value: unknown): Record<string, string> {
  const listed = Array.isArray(value)
    ? textsOf(value).map((line) => [line.split('=')[0] ?? '', line.replace(/^[^=]*=?/, '')] as const)
    : [];
  const entries = [...textEntries(value), ...listed].map(
    ([name, text]) => [name, text.replace(/\$\{\w+:?-([^}]*)\}/g, '$1')] as const,
  );
  return Object.fromEntries(entries.filter(([, text]) => !text.includes('${')));
}

/** A container of a workflow's `services` or of a Compose file. Returns nothing for an image of another kind. */
export function serviceOfContainer(container: unknown): Service | undefined {
  const image = textOf(container) ?? textAt(container, 'image') ?? '';
  const [name = '', tag] = image.replace(/@.*/, '').replace(/^.*\//, '').split(':');
  const kind = serviceKindOf(name);
  if (!kind) return undefined;
  const env = containerVariables(at(container, 'env') ?? at(container, 'environment'));
  const mappings = listOf(at(container, 'ports')).map(
    (mapping) => textOf(mapping) ?? `${textAt(mapping, 'published')}:${textAt(mapping, 'target')}`,
  );
  const port = mappings
    .map((mapping) => mapping.match(new RegExp(`(\\d+):${portOf({ kind })}(/tcp)?$`))?.[1])
    .find(Boolean);
  // MariaDB and TimescaleDB number their releases in their own way.
  const version = /mariadb|timescale/.test(name) ? undefined : tag;
  if (kind === 'postgres')
    return service(kind, {
      version,
      port,
      user: env.POSTGRES_USER,
      password: env.POSTGRES_PASSWORD,
      database: env.POSTGRES_DB,
    });
  if (kind !== 'mysql') return service(kind, { version, port, password: env.REDIS_PASSWORD });
  const setting = (key: string): string | undefined => env[`MYSQL_${key}`] ?? env[`MARIADB_${key}`];
  const password = setting(setting('USER') ? 'PASSWORD' : 'ROOT_PASSWORD');
  return service(kind, { version, port, user: setting('USER'), password, database: setting('DATABASE') });
}

/** The first service on each port. */
export const distinctServices = (services: Service[]): Service[] =>
  services.filter((one, index) => services.findIndex((other) => portOf(other) === portOf(one)) === index);

/** The servers for which these dependencies are clients. */
export const servicesOfClients = (dependencies: string[]): Service[] =>
  KIND_NAMES.filter((kind) => dependencies.some((name) => KINDS[kind].clients?.test(name))).map((kind) => ({ kind }));

/** Containers reach each other by name. In the sandbox every service is on localhost. */
export function withLocalHosts(env: Record<string, string>, hosts: string[]): Record<string, string> {
  const localize = (name: string, value: string): string => {
    if (hosts.includes(value)) return /HOST|SERVER|ADDR/i.test(name) ? 'localhost' : value;
    return value.replace(/(?<=@|:\/\/|\bhost=|\btcp\()[\w.-]+(?=(:\d+)?([/?) ;]|$))|^[\w.-]+(?=:\d+$)/g, (host) =>
      hosts.includes(host) ? 'localhost' : host,
    );
  };
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, localize(name, value)]));
}
