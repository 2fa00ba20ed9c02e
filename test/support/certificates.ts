import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { scratchFolder } from './shared.ts';

const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];

/** A private authority, with a certificate for servers on loopback and under `corp.test`, and one for a client. */
export async function createAuthority() {
  const cwd = scratchFolder();
  const request = (name, ...more) =>
    execa('openssl', ['req', ...NEW_KEY, '-subj', `/CN=${name}`, '-keyout', `${name}.key`, ...more], { cwd });
  const pairOf = (name) => {
    const certPath = join(cwd, `${name}.crt`);
    const keyPath = join(cwd, `${name}.key`);
    return { certPath, keyPath, cert: readFileSync(certPath, 'utf8'), key: readFileSync(keyPath, 'utf8') };
  };
  async function issue(name, extension) {
    writeFileSync(join(cwd, 'extensions'), extension);
    const { stdout: input } = await request(name);
    const signer = ['-CA', 'authority.crt', '-CAkey', 'authority.key', '-CAcreateserial'];
    await execa('openssl', ['x509', '-req', ...signer, '-extfile', 'extensions', '-out', `${name}.crt`], {
      cwd,
      input,
    });
    return pairOf(name);
  }
  await request('authority', '-x509', '-out', 'authority.crt');
  return {
    ...pairOf('authority'),
    server: await issue('server', 'subjectAltName = IP:127.0.0.1, DNS:*.corp.test'),
    client: await issue('client', 'extendedKeyUsage = clientAuth'),
  };
}
