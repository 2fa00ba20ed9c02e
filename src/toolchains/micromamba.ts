import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { execa } from 'execa';
import { parseTar } from 'nanotar';
import unbzip2 from 'unbzip2-stream';
import which from 'which';
import { readBody } from '../domain/network/http.ts';
import { ensureFolder } from '../system/folders.ts';

const VERSION = '2.9.0';
/** The archive for each platform, by Node's name for it. */
const PINNED: Record<string, { subdir: string; sha256: string }> = {
  'linux-x64': { subdir: 'linux-64', sha256: '8761c382127e6363bd9e0a2451aa3ef90d071a79133f736e2f759a3bf13040dd' },
  'linux-arm64': {
    subdir: 'linux-aarch64',
    sha256: 'e705ffeed90ce0659eb546e4b1e1028c9eaf0bc9cc854867b19ac5ce0ba5852f',
  },
};
const MAX_ARCHIVE_BYTES = 20_000_000;
const GIVE_UP_MS = 180_000;

/** Older versions lack this option, and would run a package's install scripts on the host. */
export const SKIP_SCRIPTS = '--skip-run-link-scripts';

export interface MicromambaOptions {
  folder: string;
  /** The address of conda-forge or its mirror. It may hold a password. */
  channel: string;
  /** The worker's `PATH`. */
  path: string | undefined;
}

async function download(address: string, signal: AbortSignal): Promise<Buffer | undefined> {
  const url = new URL(address);
  // `fetch` refuses an address with a password in it.
  const account = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  const response = await fetch(url.origin + url.pathname, {
    headers: account ? { authorization: `Basic ${account}` } : {},
    signal: AbortSignal.any([signal, AbortSignal.timeout(GIVE_UP_MS)]),
  });
  if (!response.ok) throw new Error(`downloading micromamba failed with HTTP status ${response.status}`);
  return readBody(response, MAX_ARCHIVE_BYTES);
}

async function unpackProgram(archive: Buffer, file: string): Promise<void> {
  const tar = await buffer(Readable.from(archive).pipe(unbzip2()).pipe(new PassThrough()));
  const program = parseTar(tar).find(({ name }) => name === 'bin/micromamba');
  if (!program?.data) throw new Error("micromamba's archive does not contain the program");
  await writeFile(file, program.data, { mode: 0o755 });
}

async function canSkipScripts(program: string): Promise<boolean> {
  const { stdout } = await execa(program, ['create', '--help'], { reject: false, timeout: 30_000 });
  return Boolean(stdout?.includes(SKIP_SCRIPTS));
}

/** Returns the worker's micromamba if it is recent enough. Otherwise downloads a pinned version into the cache. */
export async function ensureMicromamba(options: MicromambaOptions, signal: AbortSignal): Promise<string> {
  const own = await which('micromamba', { path: options.path, nothrow: true });
  if (own && (await canSkipScripts(own))) return own;
  const pinned = PINNED[`${process.platform}-${process.arch}`];
  if (!pinned) throw new Error(`this worker needs micromamba ${VERSION} or later on its PATH`);
  const folder = join(options.folder, `micromamba-${VERSION}-${pinned.subdir}`);
  await ensureFolder(folder, async (draft) => {
    const archive = await download(`${options.channel}/${pinned.subdir}/micromamba-${VERSION}-0.tar.bz2`, signal);
    if (!archive || createHash('sha256').update(archive).digest('hex') !== pinned.sha256)
      throw new Error('the download of micromamba has the wrong SHA-256 checksum');
    await unpackProgram(archive, join(draft, 'micromamba'));
  });
  return join(folder, 'micromamba');
}
