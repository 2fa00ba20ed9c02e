import { TOOLS } from '../domain/ecosystems/index.ts';
import type { Tool } from '../domain/ecosystems/tool.ts';

const SERVERS: Tool[] = [
  {
    name: 'postgres',
    elsewhere: ['/usr/lib/postgresql/*/bin/postgres', '/usr/pgsql-*/bin/postgres'],
    packages: ['postgresql'],
    companions: ['libpq'],
    usual: '17',
  },
  { name: 'redis', program: 'redis-server', packages: ['redis-server'], usual: '7' },
  { name: 'valkey', program: 'valkey-server', packages: ['valkey-server'] },
  {
    name: 'mysql',
    program: 'mysqld',
    // MariaDB has a program of this name too, but is set up in another way.
    describe: `readlink -f "$1" && "$1" --version | grep -vi mariadb | grep -o 'Ver .*'`,
    packages: ['mysql-server', 'mysql-client'],
    usual: '8',
  },
];

/** Everything that a worker can provide, in the order of the `PATH`. */
export const CATALOGUE: Tool[] = [
  ...SERVERS,
  ...TOOLS.filter((tool) => !tool.mayHideOtherTools),
  ...TOOLS.filter((tool) => tool.mayHideOtherTools),
];
