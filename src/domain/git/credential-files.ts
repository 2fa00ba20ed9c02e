const ENV_FILE = /^(?:\.env(?:\..+)?|.+\.env)$/;
const SAMPLE =
  /[._-](?:example|sample|template|tmpl|dist|defaults?|schema)(?:[._-]|$)|^(?:example|sample|template)[._-]/;
const SOURCE = /\.(?:[cm]?[jt]sx?|py|rb|go|md)$/;
const KEY_FILE =
  /^(?:id_(?:rsa|dsa|ecdsa|ed25519)|[._]netrc|\.git-credentials|\.pgpass|\.pypirc|credentials(?:\.json)?)$|\.(?:p12|pfx|jks|keystore)$/;

/** Returns what a file of this name usually holds, if that is a credential. */
export function credentialByName(path: string): string | undefined {
  const name = path.toLowerCase().replace(/.*\//, '');
  if (ENV_FILE.test(name) && !SAMPLE.test(name) && !SOURCE.test(name)) return 'it is a `.env` file';
  return KEY_FILE.test(name) ? 'files of this name hold credentials' : undefined;
}
