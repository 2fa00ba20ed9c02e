import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Writes a script called `name` that runs `command`. The command is not quoted, so it must not come from a repository. */
export const writeLauncher = (folder: string, name: string, command: string): Promise<void> =>
  writeFile(join(folder, name), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
