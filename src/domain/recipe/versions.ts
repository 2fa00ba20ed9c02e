import { toolNamed } from '../ecosystems/index.ts';
import { readRange } from '../ecosystems/ranges.ts';

/** Reads a tool's version, which may start with the tool's name as `go1.22` does, into an npm range. */
export function toRange(name: string, written: string | undefined): string | undefined {
  const version = written?.replace(new RegExp(`^\\s*${name}[-@]?(?=\\d)`, 'i'), '');
  return readRange(version, toolNamed(name)?.normalizeVersion);
}
