import { INSIDE_PACK } from '../execution/sandbox.ts';

/** Matches `.git` and the other spellings that some file systems treat as the same name. */
const GIT_FOLDER = /^(\.git[. ]*|git~1)(:.*)?$/i;

/** Returns why `path` cannot be written, or undefined if it can. `existing` maps the existing files to their modes. */
export function whyNotWritable(path: string, existing: ReadonlyMap<string, string>): string | undefined {
  const parts = path.split('/');
  if (parts.some((part) => /^\.{0,2}$|[\\\p{C}]/u.test(part) || Buffer.byteLength(part) > 255) || path.length > 1000) {
    return "it must be a plain path within the repository, relative to its root, without '..'";
  }
  if (parts.some((part) => GIT_FOLDER.test(part)) || `${path}/`.startsWith(`${INSIDE_PACK}/`))
    return 'that folder is not part of the repository';
  if (parts.some((_, index) => index > 0 && existing.has(parts.slice(0, index).join('/'))))
    return 'one of its parent folders is a file, a link or a submodule';
  if ([...existing.keys()].some((other) => other.startsWith(`${path}/`))) return 'it is a folder';
  return existing.get(path)?.startsWith('100') === false ? 'it is a link or a submodule' : undefined;
}
