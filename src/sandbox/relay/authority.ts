import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile } from '../../system/folders.ts';
import type { Authority } from './certificates.ts';

let authority: Promise<Authority> | undefined;

/** The one certificate authority of this process. It is made on first use, and its key never leaves memory. */
export function processAuthority(): Promise<Authority> {
  authority ??= (async () => {
    // The certificate library needs this polyfill before it loads.
    await import('reflect-metadata');
    const { createAuthority } = await import('./certificates.ts');
    return createAuthority();
  })();
  return authority;
}

/** Writes the certificate that a sandbox must trust to reach the relay, and returns its path. Call it once. */
export async function writeAuthorityCertificate(folder: string): Promise<string> {
  const { pem } = await processAuthority();
  // Several processes may share the folder, each with an authority of its own.
  const file = join(folder, `registries-ca-${createHash('sha256').update(pem).digest('hex').slice(0, 12)}.pem`);
  await mkdir(folder, { recursive: true });
  await replaceFile(file, pem);
  return file;
}
