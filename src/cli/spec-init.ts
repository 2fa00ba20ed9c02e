import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../config/paths.ts';
import { messageOf, StartupError } from '../domain/common/errors.ts';
import { SpecPack } from '../spec/pack.ts';

export function initSpec(folder: string): boolean {
  const paths = SpecPack.fromFolder(packagePath('spec')).replaceable;
  const taken = paths.find((path) => existsSync(join(folder, path)));
  if (taken) throw new StartupError(`${join(folder, taken)} exists, so nothing was written. Name another folder.`);
  try {
    for (const path of paths) cpSync(packagePath(`spec/${path}`), join(folder, path));
  } catch (cause) {
    throw new StartupError(`${folder} cannot be written: ${messageOf(cause)}.`, { cause });
  }
  console.log(
    `Wrote ${paths.length} files to ${folder}. Edit them, push them to a repository, tag it, and set spec: OWNER/REPO@TAG.`,
  );
  return true;
}
