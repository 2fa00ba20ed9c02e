import semver from 'semver';
import type { ToolName } from './recipe.ts';

const MAX_LENGTH = 100;
const ANY = /^(\*|x|latest|stable|oldstable|current|node|system|default|lts|lts\/\*|lts\/-\d|lts-latest)$/;

const NODE_CODENAMES = new Map(
  Object.entries({
    argon: '4',
    boron: '6',
    carbon: '8',
    dubnium: '10',
    erbium: '12',
    fermium: '14',
    gallium: '16',
    hydrogen: '18',
    iron: '20',
    jod: '22',
    krypton: '24',
  }),
);

/** Node's aliases move with time. Each stands for the oldest release that it can still mean, or any later one. */
const NODE_LTS = '^24 || ^26 || ^28 || ^30';
const NODE_LATEST = '>=24';

function nodeAlias(text: string): string | undefined {
  if (/^(lts|lts\/\*|lts-latest)$/.test(text)) return NODE_LTS;
  if (/^lts\/-\d$/.test(text)) return '>=22';
  if (/^(latest|stable|current|node)$/.test(text)) return NODE_LATEST;
  return NODE_CODENAMES.get(text.replace(/^lts[/-]/, ''));
}

/** Java is asked for by its feature release, whatever the vendor and the build: `1.8`, `temurin-17`, `21.0.2-tem`. */
function javaRelease(text: string): string | undefined {
  return text.match(/^(?:[a-z][a-z-]*(?:64)?[-@])?(?:1\.(?=[5-9]|\d\d))?(\d{1,2})(?:$|[._+u-])/)?.[1];
}

/** One comparison as pip, Poetry, Bundler or Composer writes it. */
function comparison(tool: ToolName, operator: string, version: string): string {
  const parts = version.split('.').slice(0, 3);
  const short = parts.join('.');
  // A range cannot leave out one version, and such exclusions name releases that are long gone.
  if (operator === '!=') return '';
  if (operator === '==' || operator === '===') return short;
  const isCompatibleRelease = operator === '~=' || operator === '~>' || (operator === '~' && tool === 'php');
  if (isCompatibleRelease) return parts.length > 2 ? `~${short}` : `^${short}`;
  // To pip, `>3.8` allows 3.8.1. To npm it starts at 3.9.
  if (operator === '>' && tool === 'python' && parts.length === 2) return `>${short}.0`;
  return `${operator}${short}`;
}

const COMPARISON = /(===?|!=|~=|~>|[<>]=?|[~^=])?\s*v?(\d+(?:\.(?:\d+|[x*]))*)(?:-?(?:a|b|rc|dev|p)\d*|t)?/g;

/**
 * Turns a version as people write it for a tool into a range as npm writes it. Returns nothing for what is no released
 * version, such as `nightly` or `pypy3.10`.
 */
export function toRange(tool: ToolName, written: string): string | undefined {
  const text = written.trim().toLowerCase();
  if (!text || text.length > MAX_LENGTH) return undefined;
  const named = tool === 'node' ? nodeAlias(text) : tool === 'java' ? javaRelease(text) : undefined;
  if (named) return named;
  if (ANY.test(text)) return '*';

  const range = text
    .replace(new RegExp(`^(${tool}|cpython)[-@]?(?=\\d)`), '')
    .replace(
      COMPARISON,
      (_, operator: string | undefined, version: string) =>
        ` ${comparison(tool, operator ?? '', version.replace(/(\.[x*])+$/, ''))} `,
    )
    .replace(/\|+/g, ' || ')
    .replace(/[,\s]+/g, ' ')
    .trim();
  if (!range) return /\d/.test(text) ? '*' : undefined;
  const isPlain = /^[\d\s.<>=^~|-]+$/.test(range) && range.split('||').every((part) => /\d/.test(part));
  return isPlain && semver.validRange(range) !== null ? range : undefined;
}

/** The versions that both ranges allow, or nothing if there are none. */
export function narrowed(first: string, second: string): string | undefined {
  if (semver.subset(first, second)) return first;
  if (semver.subset(second, first)) return second;
  const alternatives = (range: string): string[] => new semver.Range(range).set.map((set) => set.join(' '));
  const shared = alternatives(first).flatMap((one) =>
    alternatives(second).flatMap((other) => (semver.intersects(one, other) ? [`${one} ${other}`] : [])),
  );
  return shared.join(' || ').replaceAll('-0', '') || undefined;
}
