import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import type { Env } from '../config/env.ts';
import { userFolders } from '../config/paths.ts';
import { readPem } from '../config/pem.ts';
import { ensureFolder } from '../system/folders.ts';

/**
 * Makes git and Temporal's native library trust the same CA certificates as Node. The file replaces their own list, so
 * it includes the usual certificates too.
 */
export async function shareCaCertificates(env: Env): Promise<void> {
  const extra = readPem(env, { path: 'NODE_EXTRA_CA_CERTS' }, 'certificate');
  if (!extra) return;
  const bundle = [...rootCertificates, extra].join('\n');
  const name = createHash('sha256').update(bundle).digest('hex').slice(0, 16);
  const folder = join(userFolders().cache, 'authorities', name);
  await ensureFolder(folder, (draft) => writeFile(join(draft, 'bundle.pem'), bundle));
  for (const variable of ['GIT_SSL_CAINFO', 'SSL_CERT_FILE'])
    process.env[variable] = env.values[variable] || join(folder, 'bundle.pem');
}
