import { setImmediate as nextTurn } from 'node:timers/promises';
import { isPlaceholder } from '../domain/git/credential-files.ts';
import { decodeSource } from '../domain/text/source-encoding.ts';

const MAX_SCANNED_BYTES = 1_000_000;
/** The most secrets that are reported for one file. */
export const MAX_SECRETS = 100;
/**
 * The rules that are turned off. `filter-comments` would let a file exempt itself, and the others match the
 * `user:password@` in most sample URLs.
 */
const UNUSED_RULES = /-(?:filter-comments|basicauth|database-connection-string)$/;
/** What Secretlint misses: short private keys, such as Ed25519 and P-256, and Stripe's live keys. */
const OTHER_KINDS = {
  'a private key':
    /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----(?:\s|\\[nr]){1,20}[A-Za-z0-9+/]{60}(?:[A-Za-z0-9+/=\s]|\\[nr]){0,10000}/g,
  stripe: /\b[sr]k_live_[A-Za-z0-9]{20,250}/g,
};

export interface Secret {
  text: string;
  /** `text` is the whole secret and nothing else, so it can be replaced. */
  isExact: boolean;
  /** Says where the secret is and what kind it is, without repeating it. */
  description: string;
}

interface Scanner {
  lintSource: typeof import('@secretlint/core').lintSource;
  rules: Parameters<Scanner['lintSource']>[0]['options']['config']['rules'];
}

/** Loads Secretlint on demand, since it is large. */
async function loadScanner(): Promise<Scanner> {
  const [{ lintSource }, { rules }, { secretLintProfiler }] = await Promise.all([
    import('@secretlint/core'),
    import('@secretlint/secretlint-rule-preset-recommend'),
    import('@secretlint/profiler'),
  ]);
  // Disable the profiler, which has no switch. It searches all earlier marks at each mark, in quadratic time.
  secretLintProfiler.mark = () => {};
  return {
    lintSource,
    rules: rules.map((rule) => ({ id: rule.meta.id, rule })).filter(({ id }) => !UNUSED_RULES.test(id)),
  };
}

/** Several of Secretlint's rules give a range that is off, so the token is taken from the values in its message. */
function tokenOf(content: string, range: readonly [number, number], data: object): Pick<Secret, 'text' | 'isExact'> {
  const near = content.slice(range[0], range[1] + 200);
  const [token] = Object.values(data)
    .filter((value): value is string => typeof value === 'string' && value.length >= 16 && near.includes(value))
    .sort((one, other) => other.length - one.length);
  return token ? { text: token, isExact: true } : { text: content.slice(...range), isExact: false };
}

/** Returns what looks like a credential in a text file. */
export async function secretsIn(filePath: string, bytes: Uint8Array): Promise<Secret[]> {
  const content = decodeSource(bytes.subarray(0, MAX_SCANNED_BYTES));
  if (content.includes('\0')) return [];
  const { lintSource, rules } = await loadScanner();
  // Yield to the event loop, so that the worker's heartbeats continue while thousands of files are scanned.
  await nextTurn();
  const { messages } = await lintSource({
    source: { filePath, content, contentType: 'text', ext: filePath.match(/\.\w+$/)?.[0] },
    options: { config: { rules }, maskSecrets: false, noPhysicFilePath: true },
  });
  const found = [
    ...messages.map(({ range, ruleId, data = {} }) => ({
      at: range[0],
      ...tokenOf(content, range, data),
      kind: ruleId.replace(/.*-rule-/, ''),
    })),
    ...Object.entries(OTHER_KINDS).flatMap(([kind, pattern]) =>
      [...content.matchAll(pattern)].map(({ index, 0: text }) => ({
        at: index,
        text: text.replace(/(\s|\\[nr])+$/, ''),
        isExact: true,
        kind,
      })),
    ),
  ];
  return found
    .filter(({ text }) => text && !isPlaceholder(filePath, text))
    .slice(0, MAX_SECRETS)
    .map(({ at, text, isExact, kind }) => ({
      text,
      isExact,
      description: `line ${content.slice(0, at).split('\n').length} looks like a credential (${kind})`,
    }));
}
