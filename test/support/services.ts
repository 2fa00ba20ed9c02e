import { setTimeout as sleep } from 'node:timers/promises';
import { recordOf } from '../../src/domain/execution/sandbox.ts';
import { serviceEnv } from '../../src/domain/recipe/services.ts';
import { withServices } from '../../src/environments/services/with-services.ts';
import { copyContents } from '../../src/system/folders.ts';
import { NO_HOSTS, newMounts } from './sandboxes.ts';
import { scratchFolder } from './shared.ts';

/** Runs a script beside services, as a workspace does. */
export async function runBeside(
  { sandbox, toolchain },
  services,
  script,
  { folder = scratchFolder(), afterwards = async () => {} } = {},
) {
  const network = await sandbox.openNetwork(NO_HOSTS);
  const command = { script, toolchain, network, timeoutMs: 60_000, keepBytes: 3000 };
  try {
    const { result, notices } = await withServices({ services, sandbox, toolchain, folder, network }, () =>
      sandbox.run(newMounts(), { ...command, env: serviceEnv(services) }).finally(afterwards),
    );
    return { ...recordOf(script, result), notices, folder };
  } finally {
    await network.close();
  }
}

/** A value that, if not escaped, would break out of a shell word, an SQL string or an SQL name. */
export const AWKWARD = `a'b"c\\ $(x);é\``;

export async function copyOf(folder) {
  const copy = scratchFolder();
  await copyContents(folder, copy, new AbortController().signal);
  return copy;
}

/** Like `runBeside`, but the servers are killed once the script has ended. */
export function runUntilKilled({ sandbox, toolchain }, services, script) {
  const killing = new AbortController();
  const runs = [];
  function run(mounts, command) {
    runs.push(sandbox.run(mounts, { ...command, signal: killing.signal }));
    return runs.at(-1);
  }
  async function afterwards() {
    killing.abort();
    await Promise.all(runs);
    await sleep(0);
  }
  return runBeside({ sandbox: { ...sandbox, run }, toolchain }, services, script, { afterwards });
}
