import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import type { Env } from '../config/env.ts';
import { userFolders } from '../config/paths.ts';
import { readPem } from '../config/pem.ts';
import { ensureFolder } from '../system/folders.ts';

/**
 * Has git and Temporal's native library trust what Node does. They take a file in place of their own authorities,
 * so it holds the usual ones too.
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
