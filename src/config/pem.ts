import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import type { TlsFiles } from '../domain/network/service-access.ts';
import { decodeText } from '../domain/text/decode.ts';
import type { Env } from './env.ts';
import type { Variable } from './variables.ts';

/** The variables that give a certificate or a key: `path` names a file, and `data` holds the PEM text. */
export interface PemSource {
  path: Variable;
  data?: Variable;
}

const PARSERS = { certificate: (pem: string): unknown => new X509Certificate(pem), 'private key': createPrivateKey };

export function readPem(env: Env, { path, data }: PemSource, kind: keyof typeof PARSERS): string | undefined {
  const file = env.text(path);
  const inline = data && env.text(data);
  if (file && inline) throw new StartupError(`${path} and ${data} are both set. Keep one.`);
  try {
    const pem = (file ? decodeText(readFileSync(file)) : inline)?.replace(/\r\n|\\n/g, '\n');
    if (pem !== undefined) PARSERS[kind](pem);
    return pem;
  } catch (cause) {
    // Keep the path out of the message, in case the operator put the key itself in that variable.
    const reason = (cause as NodeJS.ErrnoException).syscall
      ? `its file cannot be read: ${messageOf(cause).split(',')[0]}`
      : `it holds no unencrypted PEM ${kind}`;
    throw new StartupError(`${file ? path : data} is wrong (${reason}).`, { cause });
  }
}

export function readTlsFiles(env: Env, sources: Record<keyof TlsFiles, PemSource>): TlsFiles | undefined {
  const ca = readPem(env, sources.ca, 'certificate');
  const cert = readPem(env, sources.cert, 'certificate');
  const key = readPem(env, sources.key, 'private key');
  if (key && !cert) env.wrong(sources.cert.path, 'the certificate that matches the key');
  if (cert && !(key && new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))))
    env.wrong(
      sources.key.data && env.text(sources.key.data) ? sources.key.data : sources.key.path,
      "the certificate's key",
    );
  return ca || cert ? { ca, cert, key } : undefined;
}
