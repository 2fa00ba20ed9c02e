import { existsSync, lstatSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import which from 'which';
import { fromEcosystems, TOOLS } from '../domain/ecosystems/index.ts';

/** The parts of the host that a sandbox sees, all read-only. */
export interface HostView {
  mountArgs: string[];
  isMounted(path: string): boolean;
  /** Paths to hide behind an empty file or folder. */
  masked: { path: string; isFolder: boolean }[];
  /** The contents of small files, by their paths. */
  copies: Record<string, Uint8Array>;
  path: string[];
  env: Record<string, string>;
}

export interface HostOptions {
  env: Record<string, string | undefined>;
  /** Further folders or files to mount. */
  shown: string[];
  /** Paths that hold secrets. They are hidden even inside a mounted folder. */
  hidden: string[];
  /** The path of Chromium, which a browser environment runs inside a sandbox. */
  chromium?: string;
}

const SYSTEM = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/libx32', '/nix/store'];
const SYSTEM_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];
/** These folders are under /usr, but hold settings and applications rather than tools. */
const HIDDEN_IN_SYSTEM = ['/usr/etc', '/usr/local/etc', '/usr/src', '/usr/local/src'];
const inEtc = (names: string): string[] => names.split(' ').map((name) => `/etc/${name}`);
const ETC = [
  ...inEtc('ssl/certs ssl/cert.pem pki/ca-trust pki/tls/certs ca-certificates crypto-policies'),
  ...inEtc('alternatives ld.so.cache ld.so.conf.d fonts chromium chromium.d'),
  ...fromEcosystems(({ sandbox }) => sandbox?.etc?.mounted),
];
/** These files hardly ever change, so they are copied to save a mount each. */
const ETC_COPIED = [
  ...inEtc('ld.so.conf os-release services protocols mime.types ssl/openssl.cnf'),
  ...fromEcosystems(({ sandbox }) => sandbox?.etc?.copied),
];

const PROGRAMS = [...fromEcosystems(({ sandbox }) => sandbox?.hostPrograms), 'dotnet', 'git', 'rg'];
/** The parts of an installation that hold programs. Its `etc` is left out, since it may hold a registry's token. */
const INSTALLATION_PARTS = 'bin lib lib64 libexec include share pkg src api boot go.env VERSION pyvenv.cfg'.split(' ');
/** Version managers whose launchers find the real program through a variable and a folder. */
const MANAGERS = [
  ...TOOLS.flatMap(({ versionManager }) => versionManager ?? []),
  { variable: 'ASDF_DATA_DIR', folder: '.asdf' },
];

const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);

/** Returns the folders of a program's installation, or only its own file if it sits among a user's files. */
function installationOf(program: string, home: string): string[] {
  const prefix = dirname(dirname(program));
  const isOwnPrefix = basename(dirname(program)) === 'bin' && !['/', home, join(home, '.local')].includes(prefix);
  if (!isOwnPrefix) return [program];
  const isJdk = existsSync(join(prefix, 'release'));
  return [...INSTALLATION_PARTS, ...(isJdk ? ['conf', 'release'] : [])].map((part) => join(prefix, part));
}

/** Chromium's libraries and resources lie beside the program, unless the program is a launcher in a `bin` folder. */
function browserFiles(program: string, home: string): string[] {
  const real = realpathSync(program);
  const isInOwnFolder = !['/', home].includes(dirname(real)) && basename(dirname(real)) !== 'bin';
  return [program, ...(isInOwnFolder ? [dirname(real)] : installationOf(real, home))];
}

function systemMount(folder: string): string[] {
  const entry = lstatSync(folder, { throwIfNoEntry: false });
  if (!entry) return [];
  return entry.isSymbolicLink() ? ['--symlink', readlinkSync(folder), folder] : ['--ro-bind', folder, folder];
}

export function viewOfHost({ env, shown, hidden, chromium }: HostOptions): HostView {
  const home = env.HOME ?? homedir();
  // Under `npm start`, the PATH begins with Pullhand's own `node_modules`, which sandboxes should not see.
  const hostPath = (env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => folder.startsWith('/') && !folder.includes('/node_modules/'));
  const programs = PROGRAMS.flatMap(
    (tool) => which.sync(tool, { path: hostPath.join(delimiter), nothrow: true }) ?? [],
  );
  const managers = MANAGERS.map(
    ({ variable, folder }) => [variable, env[variable] ?? join(home, folder)] as const,
  ).filter(([, folder]) => existsSync(folder));

  const wanted = [
    ...managers.map(([, folder]) => folder),
    ...programs
      .flatMap((program) => [program, realpathSync(program)])
      .flatMap((program) => installationOf(program, home)),
    ...(chromium ? browserFiles(chromium, home) : []),
    ...ETC,
    ...shown,
  ].filter((path) => existsSync(path));
  const extra = [...new Set(wanted)].filter(
    (path, _, all) => ![...SYSTEM, ...all.filter((other) => other !== path)].some((folder) => isWithin(path, folder)),
  );

  const mounted = [...SYSTEM, ...extra];
  const masked = [
    ...new Set([...HIDDEN_IN_SYSTEM, ...hidden].filter((path) => existsSync(path)).map((path) => realpathSync(path))),
  ].filter(
    (path, _, all) =>
      mounted.some((folder) => path !== folder && isWithin(path, folder)) &&
      !all.some((other) => other !== path && isWithin(path, other)) &&
      !programs.some((program) => isWithin(program, path)),
  );

  const isMounted = (path: string): boolean => mounted.some((folder) => isWithin(path, folder));
  const copied = ETC_COPIED.filter((path) => existsSync(path) && !isMounted(path));

  return {
    // Libraries read the time zone's name from the link, so it stays one.
    mountArgs: [
      ...[...SYSTEM, '/etc/localtime'].flatMap(systemMount),
      ...extra.flatMap((path) => ['--ro-bind', path, path]),
    ],
    isMounted,
    masked: masked.map((path) => ({ path, isFolder: lstatSync(path).isDirectory() })),
    copies: Object.fromEntries(copied.map((path) => [path, readFileSync(path)])),
    path: [
      ...new Set([
        ...hostPath.filter((folder) => mounted.some((path) => isWithin(folder, path) || dirname(path) === folder)),
        ...SYSTEM_PATH,
      ]),
    ],
    env: Object.fromEntries(managers),
  };
}
