import { KeyObject, randomUUID, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 86_400_000;
/** Certificates are valid for longer than any process runs, so that nothing has to be renewed. */
const VALID_DAYS = 3650;

export interface Authority {
  pem: string;
  /** A certificate and its key for a name or an address, in PEM. */
  issue(host: string): Promise<{ cert: string; key: string }>;
}

const newKeys = (isExportable: boolean): Promise<webcrypto.CryptoKeyPair> =>
  webcrypto.subtle.generateKey(ALGORITHM, isExportable, ['sign', 'verify']);

/** Behind a proxy, npm checks the certificate of an IP address against the name `localhost`. */
function namesOf(host: string): x509.JsonGeneralNames {
  if (!isIP(host)) return [{ type: 'dns', value: host }];
  return [
    { type: 'ip', value: host },
    { type: 'dns', value: 'localhost' },
  ];
}

/** The certificates carry key identifiers and key usages, because Python 3.13's strict verification requires them. */
export async function createAuthority(): Promise<Authority> {
  const [keys, serverKeys] = await Promise.all([newKeys(false), newKeys(true)]);
  const common = {
    // The clock of a container's virtual machine may be behind.
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + VALID_DAYS * DAY_MS),
    signingAlgorithm: ALGORITHM,
  };
  const root = await x509.X509CertificateGenerator.createSelfSigned({
    ...common,
    name: `CN=Pullhand registry relay ${randomUUID().slice(0, 8)}`,
    keys,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  const key = KeyObject.from(serverKeys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();

  return {
    pem: `${root.toString('pem')}\n`,
    async issue(host) {
      const certificate = await x509.X509CertificateGenerator.create({
        ...common,
        subject: 'CN=Registry',
        issuer: root.subject,
        publicKey: serverKeys.publicKey,
        signingKey: keys.privateKey,
        extensions: [
          new x509.SubjectAlternativeNameExtension(namesOf(host)),
          new x509.BasicConstraintsExtension(false, undefined, true),
          new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
          new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
          await x509.AuthorityKeyIdentifierExtension.create(keys.publicKey),
        ],
      });
      return { cert: certificate.toString('pem'), key };
    },
  };
}
