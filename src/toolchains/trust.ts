import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Toolchain } from '../domain/execution/sandbox.ts';
import { asJavaTrustStore, asPem, CA_FILE_VARIABLES, trustedCertificates } from '../system/certificates.ts';
import { ensureFolder } from '../system/folders.ts';

interface TrustFiles {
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

/**
 * Returns a function that makes a toolchain's package managers trust the CA in `pemFile` as well as the worker's
 * CAs, which the variables in `values` name. The combined bundles are stored beside `pemFile`.
 */
export async function trusting(
  pemFile: string,
  values: Record<string, string | undefined> = process.env,
): Promise<(base: Toolchain) => Toolchain> {
  const certificates = trustedCertificates([...CA_FILE_VARIABLES.map((name) => values[name]), pemFile]);
  const { folder, pem, javaStore } = await ensureTrustFiles(dirname(pemFile), certificates);
  const env = { ...Object.fromEntries(CA_FILE_VARIABLES.map((name) => [name, pem])), JAVA_TRUST_STORE: javaStore };
  return (base) => ({ ...base, folders: [...base.folders, folder], env: { ...base.env, ...env } });
}
