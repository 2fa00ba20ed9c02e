import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ECOSYSTEMS, fromEcosystems } from '../domain/ecosystems/index.ts';
import { INSIDE, type Mounts, PROXY_URL, type Toolchain } from '../domain/execution/sandbox.ts';

const LOCAL = 'localhost,127.0.0.1,::1,0.0.0.0,sandbox';
export const PROXY_ENV = Object.fromEntries([
  ...['http_proxy', 'https_proxy', 'HTTP_PROXY', 'HTTPS_PROXY', 'YARN_HTTPS_PROXY'].map((name) => [name, PROXY_URL]),
  ...['no_proxy', 'NO_PROXY'].map((name) => [name, LOCAL]),
  ['NODE_USE_ENV_PROXY', '1'],
]);

export const BASE_ENV: Record<string, string> = {
  HOME: INSIDE.home,
  USER: 'pullhand',
  LANG: 'C.UTF-8',
  TERM: 'dumb',
  CI: 'true',
  PAGER: 'cat',
  GIT_TERMINAL_PROMPT: '0',
  ...Object.assign({}, ...ECOSYSTEMS.map(({ sandbox }) => sandbox?.env)),
};

/** Where installers put programs. They come first on the `PATH`. */
export const OWN_PATH = fromEcosystems(({ sandbox }) => sandbox?.path).map((folder) => `${INSIDE.home}/${folder}`);

export interface Bind {
  host: string;
  inside: string;
  isWritable?: boolean;
}

export const bindsOf = (mounts: Mounts): Bind[] => [
  ...['/dev/shm', '/tmp', '/var/tmp'].map((inside) => ({ host: mounts.tmp, inside, isWritable: true })),
  { host: mounts.home, inside: INSIDE.home, isWritable: true },
  { host: mounts.files, inside: INSIDE.files, isWritable: true },
  { host: mounts.objects, inside: INSIDE.objects },
  { host: mounts.outputs, inside: INSIDE.outputs },
];

export const toolchainBinds = (toolchain: Toolchain | undefined): Bind[] =>
  (toolchain?.folders ?? []).map((folder) => ({ host: folder, inside: folder }));

export const accountFiles = (uid: number, gid: number): Record<string, string> => ({
  '/etc/passwd': `pullhand:x:${uid}:${gid}::${INSIDE.home}:/bin/bash\nroot:x:0:0::/root:/bin/bash\n`,
  '/etc/group': `pullhand:x:${gid}:\nroot:x:0:\n`,
});

/** Writes `files`, which maps paths in the sandbox to contents, into `folder` and returns their mounts. */
export async function bindFiles(folder: string, files: Record<string, string | Uint8Array>): Promise<Bind[]> {
  await mkdir(folder, { recursive: true });
  const binds = Object.entries(files).map(async ([inside, content]) => {
    const host = join(folder, inside.replaceAll('/', '_'));
    await writeFile(host, content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
    return { host, inside };
  });
  return Promise.all(binds);
}
