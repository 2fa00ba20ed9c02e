import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Engine } from '../system/engine.ts';
import { writeWithFolders } from '../system/folders.ts';

interface Profile {
  syscalls: { names: string[]; action: string }[];
}

const CLONE_NEWUSER = 0x1000_0000;
const ENOSYS = 38;
const ALLOW = 'SCMP_ACT_ALLOW';

function withoutUserNamespaces(profile: Profile): object {
  const isReplaced = (name: string): boolean => ['clone', 'clone3', 'unshare'].includes(name);
  const others = profile.syscalls
    .map((rule) => ({ ...rule, names: rule.names.filter((name) => !isReplaced(name)) }))
    .filter(({ names }) => names.length > 0);
  const lacksFlag = { index: 0, op: 'SCMP_CMP_MASKED_EQ', value: CLONE_NEWUSER, valueTwo: 0 };
  const own = [
    { names: ['clone', 'unshare'], action: ALLOW, args: [lacksFlag] },
    // Seccomp cannot read the flags of `clone3`, so it returns ENOSYS, which makes libraries fall back to `clone`.
    { names: ['clone3'], action: 'SCMP_ACT_ERRNO', errnoRet: ENOSYS },
  ];
  return { ...profile, syscalls: [...others, ...own] };
}

/**
 * Returns the options that stop a container from creating user namespaces. Docker's seccomp profile already does, so
 * this writes a stricter copy of Podman's into `folder`. It cannot if Podman's profile is inside a virtual machine.
 */
export async function seccompArgs(engine: Engine, folder: string): Promise<string[]> {
  const { exitCode, stdout } = await engine.tryRun(['info', '--format', '{{.Host.Security.SECCOMPProfilePath}}']);
  const text = exitCode === 0 && (await readFile(stdout.toString().trim(), 'utf8').catch(() => ''));
  if (!text) return [];
  const file = join(folder, 'seccomp.json');
  await writeWithFolders(file, JSON.stringify(withoutUserNamespaces(JSON.parse(text) as Profile)));
  return ['--security-opt', `seccomp=${file}`];
}
