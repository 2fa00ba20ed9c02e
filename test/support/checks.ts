import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runCheck } from '../../src/evidence/runs/run-check.ts';
import { NO_HOSTS, newMounts } from './sandboxes.ts';

/** A workspace with these files, in which checks and plain commands can be run. */
export function workspaceWith(sandbox, files: Record<string, string> = {}, defaults = {}) {
  const mounts = newMounts();
  const commands: unknown[] = [];
  const write = (more: Record<string, string>) => {
    for (const [path, content] of Object.entries(more)) {
      mkdirSync(dirname(join(mounts.files, path)), { recursive: true });
      writeFileSync(join(mounts.files, path), content);
    }
  };
  const run = (command) => {
    commands.push(command);
    return sandbox.run(mounts, { hosts: NO_HOSTS, timeoutMs: 600_000, keepBytes: 20_000, ...defaults, ...command });
  };
  write(files);
  return { mounts, commands, write, run, check: (script, more = {}) => runCheck(run, { script, env: {}, ...more }) };
}

export const statusesOf = ({ tests }) =>
  Object.fromEntries(tests?.tests.map(({ name, status }) => [name, status]) ?? []);

export const messagesOf = ({ tests }) => tests?.tests.map(({ message }) => message ?? '').join('\n');
