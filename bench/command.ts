import { readFile } from 'node:fs/promises';
import { execa } from 'execa';
import { packagePath } from '../src/config/paths.ts';

export interface Measured {
  ms: number;
  /** The peak memory of Pullhand's own process. */
  peakKb: number;
  stdout: string;
  stderr: string;
}

/** Runs a command of Pullhand's, with `folder` as its working and temporary folder. */
export async function measureCommand(folder: string, args: string[], env: object = {}): Promise<Measured> {
  const argv = ['--import', packagePath('node_modules/tsx/dist/loader.mjs'), packagePath('src/cli/main.ts')];
  const child = execa(process.execPath, [...argv, ...args], { cwd: folder, env: { ...env, TMPDIR: folder } });
  let peakKb = 0;
  const sampling = setInterval(async () => {
    const status = await readFile(`/proc/${child.pid}/status`, 'utf8').catch(() => '');
    peakKb = Math.max(peakKb, Number(status.match(/VmHWM:\s*(\d+)/)?.[1] ?? 0));
  }, 200);
  const { durationMs, stdout, stderr } = await child.finally(() => clearInterval(sampling));
  return { ms: durationMs, peakKb, stdout, stderr };
}
