import { execa } from 'execa';
import { packagePath } from '../../src/config/paths.ts';
import { eventually, scratchFolder, shared } from './shared.ts';

const INHERITED = /^(PATH|HOME|XDG_CACHE_HOME|TMPDIR)$/;
const FROM_SOURCE = ['--import', packagePath('node_modules/tsx/dist/loader.mjs'), packagePath('src/cli/main.ts')];

/** Starts the real command, in an empty folder and with none of the developer's own settings. */
export function pullhand(args, settings = {}, { isFromSource = !shared.command, ...options } = {}) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
  const child = execa(process.execPath, [...(isFromSource ? FROM_SOURCE : [shared.command]), ...args], {
    cwd: scratchFolder(),
    env: { ...inherited, NO_COLOR: '1', ...settings },
    extendEnv: false,
    reject: false,
    all: true,
    forceKillAfterDelay: false,
    ...options,
  });
  let printed = '';
  child.all.on('data', (chunk) => (printed += chunk));
  const prints = (pattern) =>
    eventually(`${args[0]} to print ${pattern}`, () => {
      if (child.exitCode !== null && !pattern.test(printed)) throw new Error(`${args[0]} has exited:\n${printed}`);
      return printed.match(pattern);
    });
  async function stop(signal = 'SIGTERM') {
    child.kill(signal);
    return await child;
  }
  return { done: Promise.resolve(child), prints, stop, signal: (name) => child.kill(name) };
}
