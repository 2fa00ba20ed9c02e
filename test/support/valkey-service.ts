import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { userFolders } from '../../src/config/paths.ts';
import { VALKEY } from '../../src/embedded/catalogue.ts';
import { ensureProgram } from '../../src/embedded/programs.ts';
import { noProgress } from '../../src/system/progress.ts';

const program = await ensureProgram(VALKEY, { cacheDir: userFolders().cache, progress: noProgress });

export const PORT = 6401;
/** What a sandbox must be shown to run it. */
export const VALKEY_FOLDER = dirname(dirname(program));

/** Returns the settings of a real Valkey, which writes its data only when it is stopped gracefully. */
export const valkeyService = (mark = '') => ({
  port: PORT,
  command: `${program} --port ${PORT} --save '3600 1' --logfile '' # ${mark}`,
});

/** Returns a script that sends Valkey one command, and prints the answer. */
export const saying = (line, port = PORT) =>
  `exec 3<>/dev/tcp/127.0.0.1/${port} && echo '${line}' >&3 && head -1 <&3 | tr -d '\\r:'`;

/** How many processes on this machine have `mark` in their command line. */
export function processesWith(mark) {
  const commandLine = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'latin1');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc').filter((pid) => commandLine(pid).includes(mark)).length;
}
