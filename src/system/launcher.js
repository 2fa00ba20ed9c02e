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
  // Once it has been reaped, its id may be another's.
  if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return;
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // macOS refuses to signal a group that has just ended.
  }
}

process.on('message', (/** @type {import('./launch.ts').Order} */ order) => {
  const child = children.get(order.id);
  if (order.do === 'kill') kill(child);
  else if (order.do === 'write' || order.do === 'end') child?.stdin?.[order.do](order.input ?? '');
  else if (order.do === 'pause' || order.do === 'resume') child?.stdout?.[order.do]();
  else if (order.do === 'start') {
    try {
      start(order.id, order.program);
    } catch (error) {
      send({ id: order.id, failure: String(error) });
    }
  }
});

// The worker is gone.
process.on('disconnect', () => {
  for (const child of children.values()) kill(child);
  process.exit();
});
