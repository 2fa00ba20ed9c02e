import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { rootCertificates } from 'node:tls';

/** The variables in which programs look for a PEM file of the authorities to trust. */
export const CA_FILE_VARIABLES = [
  'SSL_CERT_FILE',
  'NODE_EXTRA_CA_CERTS',
  'REQUESTS_CA_BUNDLE',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'CARGO_HTTP_CAINFO',
  'PIP_CERT',
  'npm_config_cafile',
];

const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END CERTIFICATE-----/g;

const decoded = (pem: string): string[] =>
  [...pem.matchAll(CERTIFICATE)].map(([, base64 = '']) => base64.replace(/\s/g, ''));

/** The certificates in a PEM file, each as base64. A private key beside them is left out. */
export const certificatesIn = (file: string): string[] => decoded(readFileSync(file, 'latin1'));

/** Returns the system's CA certificates, plus those in whichever of `files` exist. */
export function trustedCertificates(files: (string | undefined)[]): string[] {
  const system = SYSTEM_BUNDLES.find(existsSync);
  const further = [...new Set(files)].flatMap((file) =>
    file && statSync(file, { throwIfNoEntry: false })?.isFile() ? certificatesIn(file) : [],
  );
  return [...new Set([...(system ? certificatesIn(system) : decoded(rootCertificates.join('\n'))), ...further])];
}

export const asPem = (certificates: string[]): string =>
  certificates
    .map((base64) => `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`)
    .join('');

const JKS = { magic: 0xfeedfeed, version: 2, trustedCertificate: 2, password: 'changeit', salt: 'Mighty Aphrodite' };

function bigEndian(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

/**
 * A trust store in the JKS format, which every Java reads without its password. `keytool` would need a JDK on the
 * host, and start it once for each of some 150 certificates.
 */
export function asJavaTrustStore(certificates: string[]): Buffer {
  const text = (ascii: string): Buffer[] => [bigEndian(ascii.length, 2), Buffer.from(ascii)];
  const entries = certificates.flatMap((base64, index) => {
    const der = Buffer.from(base64, 'base64');
    const date = Buffer.alloc(8);
    const kind = bigEndian(JKS.trustedCertificate, 4);
    return [kind, ...text(`authority-${index}`), date, ...text('X.509'), bigEndian(der.length, 4), der];
  });
  const header = [JKS.magic, JKS.version, certificates.length].map((value) => bigEndian(value, 4));
  const body = Buffer.concat([...header, ...entries]);
  const password = Buffer.from(JKS.password, 'utf16le').swap16();
  return Buffer.concat([body, createHash('sha1').update(password).update(JKS.salt).update(body).digest()]);
}
