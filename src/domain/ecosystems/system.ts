// Libraries and programs that CI gets from `apt-get`, or that GitHub's runner already has.
import type { Ecosystem } from './ecosystem.ts';

/** A driver is compiled against the library, and must find it again when it is loaded. */
const linking = (folder: string): string => `-L${folder} -Wl,-rpath,${folder}`;

export const system: Ecosystem = {
  name: 'system',
  tools: [
    {
      name: 'libpq',
      program: 'pg_config',
      describe: '[ -f "$("$1" --includedir)/libpq-fe.h" ] && readlink -f "$1" && "$1" --version',
      systemPackages: /^libpq(-dev|5)$/,
      clients: /^(psycopg2|psycopg-c|pg-native|pq-sys)$/,
      env: ({ home, isFetched }): Record<string, string> => (isFetched ? { LDFLAGS: linking(`${home}/lib`) } : {}),
    },
    {
      name: 'libmariadb',
      program: 'mariadb_config',
      describe: 'readlink -f "$1" && "$1" --cc_version',
      packages: ['mariadb-connector-c'],
      systemPackages: /^(default-)?lib(mysqlclient|mariadb)-dev/,
      clients: /^mysqlclient$/,
      env: ({ home, isFetched }): Record<string, string> =>
        isFetched
          ? {
              MYSQLCLIENT_CFLAGS: `-I${home}/include/mariadb`,
              MYSQLCLIENT_LDFLAGS: `${linking(`${home}/lib/mariadb`)} -lmariadb`,
            }
          : {},
    },
    { name: 'gettext', program: 'msgfmt', packages: ['gettext-tools'], systemPackages: /^gettext$/ },
    { name: 'pandoc', systemPackages: /^pandoc$/ },
    { name: 'ffmpeg', describe: 'readlink -f "$1" && "$1" -version', systemPackages: /^ffmpeg$/ },
  ],
};
