import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** A program called `name` that runs another. `command` is Pullhand's own text, and never a repository's. */
export const writeLauncher = (folder: string, name: string, command: string): Promise<void> =>
  writeFile(join(folder, name), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
