import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Toolchain } from '../domain/execution/sandbox.ts';
import { asJavaTrustStore, asPem, CA_FILE_VARIABLES } from '../system/certificates.ts';
import { ensureFolder } from '../system/folders.ts';

export interface TrustFiles {
  folder: string;
  pem: string;
  javaStore: string;
}

/** Keeps the certificates under `parent`, in the formats that programs read. */
export async function ensureTrustFiles(parent: string, certificates: string[]): Promise<TrustFiles> {
  const pem = asPem(certificates);
  const folder = join(parent, `trust-${createHash('sha256').update(pem).digest('hex').slice(0, 16)}`);
  await ensureFolder(folder, async (draft) => {
    await writeFile(join(draft, 'bundle.pem'), pem);
    await writeFile(join(draft, 'cacerts'), asJavaTrustStore(certificates));
  });
  return { folder, pem: join(folder, 'bundle.pem'), javaStore: join(folder, 'cacerts') };
}

/** `base`, with every package manager trusting these files. */
export function withTrust({ folder, pem, javaStore }: TrustFiles, base: Toolchain): Toolchain {
  const env = Object.fromEntries(CA_FILE_VARIABLES.map((name) => [name, pem]));
  return { ...base, folders: [...base.folders, folder], env: { ...base.env, ...env, JAVA_TRUST_STORE: javaStore } };
}
