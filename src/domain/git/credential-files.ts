const ENV_FILE = /^(?:\.env(?:[._-].+)?|.+\.env)$/;
const SAMPLE =
  /[._-](?:example|sample|template|tmpl|dist|defaults?|schema)(?:[._-]|$)|^(?:example|sample|template)[._-]/;
const SOURCE = /\.(?:[cm]?[jt]sx?|py|rb|go|md)$/;
const KEY_FILE =
  /^(?:id_(?:rsa|dsa|ecdsa|ed25519)|[._]netrc|\.git-credentials|\.pgpass|\.pypirc|credentials(?:\.json)?)$|\.(?:p12|pfx|jks|keystore)$/;
const TRANSLATIONS = /(?:^|\/)(?:locales?|i18n|l10n|lang|translations)\/.*\.json$/i;
const PLACEHOLDER = /x{8}|(?<![a-z0-9])(?:your|example|placeholder|changeme)(?![a-z0-9])/i;

const nameOf = (path: string): string => path.toLowerCase().replace(/.*\//, '');

/** Returns true if an apparent token is only a placeholder in a sample file or in documentation. */
export const isPlaceholder = (path: string, token: string): boolean =>
  (SAMPLE.test(nameOf(path)) || /\.(?:mdx?|rst)$/i.test(path)) && PLACEHOLDER.test(token);

/** Returns why a file with this name probably holds credentials, or undefined if it does not. */
export function credentialByName(path: string): string | undefined {
  const name = nameOf(path);
  if (ENV_FILE.test(name) && !SAMPLE.test(name) && !SOURCE.test(name)) return 'it is a `.env` file';
  return KEY_FILE.test(name) && !TRANSLATIONS.test(path) ? 'files with this name usually hold credentials' : undefined;
}
