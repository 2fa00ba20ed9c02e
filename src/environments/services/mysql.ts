import type { ServiceSettings } from '../../domain/recipe/services.ts';
import type { Launch } from './launch.ts';

/** The data is disposable and is copied often, so it is never flushed to disk and its logs stay small. */
const OPTIONS = [
  '--no-defaults',
  '--character-set-server=utf8mb4',
  '--skip-log-bin',
  '--skip-name-resolve',
  '--innodb-flush-method=nosync',
  '--innodb-flush-log-at-trx-commit=2',
  '--innodb-doublewrite=0',
  '--innodb-use-native-aio=0',
  '--innodb-buffer-pool-dump-at-shutdown=0',
  '--innodb-buffer-pool-load-at-startup=0',
  '--loose-innodb-redo-log-capacity=16M',
  '--loose-mysqlx=0',
  '--performance-schema=0',
].join(' ');

// Loads the time zone tables, as the official image does. Django's tests, for example, need them.
const SCRIPT = `server=$(find_program mysqld)
if [ ! -d data ]; then
  rm -rf draft
  printf '%s\\n' "$SETUP_SQL" 'USE mysql;' >setup.sql
  mysql_tzinfo_to_sql /usr/share/zoneinfo >zones.sql 2>/dev/null && cat zones.sql >>setup.sql
  "$server" ${OPTIONS} --initialize-insecure --datadir="$PWD/draft" --init-file="$PWD/setup.sql"
  rm setup.sql zones.sql
  mv draft data
fi
exec "$server" ${OPTIONS} --datadir="$PWD/data" --bind-address="$LOOPBACK" --port="$PORT" --socket= --pid-file=mysqld.pid`;

const literal = (text: string): string => `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;
const identifier = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** Hex-encodes a statement, since the server's splitting of its init file breaks on some quoted names. */
const encoded = (statement: string): string =>
  `SET @sql = _utf8mb4 X'${Buffer.from(statement).toString('hex')}';\nPREPARE step FROM @sql;\nEXECUTE step;`;

/** A recipe has one password for a service, so `root` gets the same as the user. */
export function mysqlLaunch({ user = 'root', password = '', database }: ServiceSettings): Launch {
  const accounts = [...new Set(['root', user])].map((name) => `${literal(name)}@'%'`);
  const statements = [
    ...accounts.flatMap((account) => [
      `CREATE USER ${account} IDENTIFIED BY ${literal(password)};`,
      `GRANT ALL ON *.* TO ${account} WITH GRANT OPTION;`,
    ]),
    // While it sets its data up, MySQL 8 ignores the server's character set.
    ...(database ? [`CREATE DATABASE IF NOT EXISTS ${identifier(database)} CHARACTER SET utf8mb4;`] : []),
  ];
  return {
    script: SCRIPT,
    env: { SETUP_SQL: ['SET NAMES utf8mb4;', ...statements.map(encoded)].join('\n') },
    readyMessage: /mysqld: ready for connections/,
    stopSignal: 'TERM',
  };
}
