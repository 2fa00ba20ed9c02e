// The process that starts programs for a worker; see launch.ts. It is plain JavaScript so that it needs no loader,
// and stays small.
import { spawn } from 'node:child_process';

/** @type {Map<number, import('node:child_process').ChildProcess>} */
const children = new Map();

/** @param {import('./launch.ts').Report} report */
const send = (report) => process.send?.(report);

/** @param {number} id @param {import('./launch.ts').Program} program */
function start(id, { argv: [command, ...args], env, cwd }) {
  const child = spawn(command, args, { env, cwd, detached: true, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
  children.set(id, child);
  for (const fd of [1, 2, 3]) child.stdio[fd]?.on('data', (chunk) => send({ id, fd, chunk }));
  // A program need not read its input.
  child.stdin.on('error', () => {});
  child.on('error', ({ message }) => send({ id, failure: message }));
  child.on('close', (exitCode) => {
    children.delete(id);
    send({ id, exitCode });
  });
}

/**
 * Ends the program's whole group, since what it has started would hold its output open.
 * @param {import('node:child_process').ChildProcess | undefined} child
 */
function kill(child) {
  // Once the child has been reaped, its id may belong to another process.
  if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return;
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // macOS refuses to signal a group that has just ended.
  }
}

/** @param {number} id */
function abandon(id) {
  const child = children.get(id);
  kill(child);
  for (const stream of child?.stdio ?? []) stream?.destroy();
  send({ id, exitCode: null });
}

process.on('message', (/** @type {import('./launch.ts').LauncherRequest} */ request) => {
  const child = children.get(request.id);
  if (request.do === 'kill') kill(child);
  else if (request.do === 'abandon') abandon(request.id);
  else if (request.do === 'write' || request.do === 'end') child?.stdin?.[request.do](request.input ?? '');
  else if (request.do === 'pause' || request.do === 'resume') child?.stdout?.[request.do]();
  else if (request.do === 'start') {
    try {
      start(request.id, request.program);
    } catch (error) {
      send({ id: request.id, failure: String(error) });
    }
  }
});

// The channel disconnects when the worker has exited, and its programs must not outlive it.
process.on('disconnect', () => {
  for (const child of children.values()) kill(child);
  process.exit();
});
