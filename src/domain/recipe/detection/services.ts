import type { Project } from '../../ecosystems/ecosystem.ts';
import { SERVICE_KINDS, type Service, type ServiceKind } from '../recipe.ts';
import { withDefaults } from '../services.ts';
import { at, listOf, textAt, textEntries, textOf, textsOf } from './values.ts';

/** Each kind's names among images, actions and system services. */
const NAMES: Record<ServiceKind, RegExp> = {
  postgres: /\b(postgres(ql)?|postgis|pgvector|timescaledb)\b/,
  redis: /\bredis\b/,
  valkey: /\bvalkey\b/,
  mysql: /\b(mysql|mariadb)\b/,
};

/** Client libraries that have the same name in several ecosystems. */
const COMMON_CLIENTS: Partial<Record<ServiceKind, RegExp>> = { postgres: /^(pg|postgres)$/, redis: /^redis$/ };

export const portOf = (service: Service): number => withDefaults(service).port;

export const serviceKindOf = (name: string): ServiceKind | undefined =>
  SERVICE_KINDS.find((kind) => NAMES[kind].test(name));

/** Builds a service without the fields that are unknown, so that the kind's defaults apply. */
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

/** Reads a container in a workflow's `services` or in a Compose file. Returns undefined for an unsupported image. */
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

/** Keeps the first service on each port. */
export const distinctServices = (services: Service[]): Service[] =>
  services.filter((one, index) => services.findIndex((other) => portOf(other) === portOf(one)) === index);

/** The servers whose client libraries the project depends on. */
export function servicesOfClients({ ecosystem, dependencies = [] }: Project): Service[] {
  const isClient = (kind: ServiceKind, name: string): boolean =>
    [COMMON_CLIENTS, ecosystem.serviceClients].some((clients) => clients?.[kind]?.test(name));
  return SERVICE_KINDS.filter((kind) => dependencies.some((name) => isClient(kind, name))).map((kind) => ({ kind }));
}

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
