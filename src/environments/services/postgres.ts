import pg from 'pg';
import type { ServiceSettings } from '../../domain/recipe/services.ts';
import type { Launch } from './launch.ts';

const BUILT_IN_DATABASES = ['postgres', 'template0', 'template1'];

/** The data is disposable and is copied often, so it is never flushed to disk and its write-ahead log stays small. */
const SETTINGS = [
  'fsync=off',
  'full_page_writes=off',
  'min_wal_size=2MB',
  'max_wal_size=32MB',
  'checkpoint_warning=0',
  'shared_buffers=64MB',
  // The default kind of shared memory leaves files behind after a kill, where nothing removes them.
  'dynamic_shared_memory_type=mmap',
  'unix_socket_directories=',
  'lc_messages=C',
];

// The official image sorts text as en_US does. Few workers have that locale, but ICU has it from Postgres 15 on.
// A lock file that a killed server left names a process id that the new sandbox may be using again.
const SCRIPT = `server=$(find_program postgres)
if [ ! -d data ]; then
  initialise() {
    rm -rf draft
    initdb -D draft --username=postgres --pwfile=password --auth="$AUTH_METHOD" \\
      --encoding=UTF8 --no-sync --wal-segsize=1 "$@" >/dev/null
  }
  printf '%s\\n' "$SERVICE_PASSWORD" >password
  initialise --locale=C.UTF-8 --locale-provider=icu --icu-locale=en-US 2>/dev/null ||
    initialise --locale=C.UTF-8 2>/dev/null ||
    initialise --no-locale
  "$server" --single -D draft -F -c exit_on_error=on postgres <<<"$SETUP_SQL" >/dev/null
  mv draft data
fi
rm -f data/postmaster.pid
chmod 700 data
exec "$server" -D data -h "$LOOPBACK" -p "$PORT" ${SETTINGS.map((setting) => `-c ${setting}`).join(' ')}`;

/** The user is made here, since `initdb` would put its name into SQL without escaping it. */
function setupSql({ user = 'postgres', password, database = user }: ServiceSettings): string {
  const role = pg.escapeIdentifier(user);
  const login = password ? `LOGIN PASSWORD ${pg.escapeLiteral(password)}` : 'LOGIN';
  const statements = [
    user !== 'postgres' && `CREATE ROLE ${role} SUPERUSER CREATEDB CREATEROLE REPLICATION BYPASSRLS ${login};`,
    !BUILT_IN_DATABASES.includes(database) && `CREATE DATABASE ${pg.escapeIdentifier(database)} OWNER ${role};`,
  ];
  return statements.filter(Boolean).join('\n');
}

export function postgresLaunch(settings: ServiceSettings): Launch {
  return {
    script: SCRIPT,
    env: {
      SERVICE_PASSWORD: settings.password ?? 'unused',
      AUTH_METHOD: settings.password ? 'scram-sha-256' : 'trust',
      SETUP_SQL: setupSql(settings),
    },
    readyMessage: /database system is ready to accept connections/,
    stopSignal: 'INT',
  };
}
