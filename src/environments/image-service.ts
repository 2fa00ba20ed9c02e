import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, join, posix } from 'node:path';
import { promisify } from 'node:util';
import { createGzip, gunzip } from 'node:zlib';
import pTimeout from 'p-timeout';
import { messageOf } from '../domain/common/errors.ts';
import { EnvironmentProblem, MAX_SNAPSHOT_BYTES, START_SECONDS } from '../domain/execution/environments.ts';
import type { EnvironmentState } from '../domain/execution/leases.ts';
import { clipMiddle, printable } from '../domain/text/clip.ts';
import { type Engine, envArgs, limitArgs } from '../system/engine.ts';
import type { Backends, Instance, InstanceOptions } from './instance.ts';
import { openTunnel, type Tunnel } from './tunnel.ts';

/** This file in an instance's folder marks that a container belongs to it. */
const MARKER = 'has-container';

const containerOf = (folder: string): string => `pullhand-${basename(folder)}`;

/** Removes the container that belongs to an instance's folder, since a container outlives a killed worker. */
export async function removeLeftContainer({ findEngine }: Backends, folder: string): Promise<void> {
  if (existsSync(join(folder, MARKER))) await (await findEngine())?.remove(containerOf(folder));
}

async function archive(engine: Engine, source: string): Promise<EnvironmentState | undefined> {
  const copy = engine.launch(['cp', source, '-']);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of copy.stdout.pipe(createGzip({ level: 1 }))) {
    size += chunk.length;
    if (size > MAX_SNAPSHOT_BYTES) copy.kill();
    else chunks.push(chunk);
  }
  return (await copy.exitCode) === 0 && size <= MAX_SNAPSHOT_BYTES ? { content: Buffer.concat(chunks) } : undefined;
}

/** A service in a container with no network. Its port is tunnelled into the task's. */
export async function startImageService(
  options: InstanceOptions,
  engine: Engine,
  image: string,
  port: number,
): Promise<Instance> {
  const { folder, saved, signal, limits } = options;
  const { env = {}, data, start_seconds = START_SECONDS } = options.settings;
  const name = containerOf(folder);
  let tunnel: Tunnel | undefined;
  let ending: string | undefined;

  async function lastOutput(): Promise<string> {
    const { stdout, stderr } = await engine.tryRun(['logs', '--tail', '40', name]);
    return clipMiddle(printable(`${stdout}\n${stderr}`).trim(), 4000);
  }

  async function stop(): Promise<void> {
    await tunnel?.close();
    await engine.remove(name);
  }

  try {
    await writeFile(join(folder, MARKER), '');
    await engine.ensureImage(image, signal);
    const confined = ['--network', 'none', ...limitArgs(limits.memoryMb, limits.tasks)];
    await engine.run(['create', '--name', name, ...confined, ...envArgs(env), image], { signal });
    if (saved && data)
      await engine.run(['cp', '-', `${name}:${posix.dirname(data)}`], {
        input: await promisify(gunzip)(saved),
        signal,
      });
    await engine.run(['start', name], { signal });

    const beside = ['--network', `container:${name}`];
    tunnel = openTunnel(options.run, port, (command, input) => engine.launchRelay(beside, command, input));
    const ended = Promise.race([engine.tryRun(['wait', name]).then(lastOutput), tunnel.broken]).catch(messageOf);
    void ended.then((output) => {
      ending = output || 'It printed nothing.';
    });
    const hasOpened = await pTimeout(Promise.race([tunnel.opened.then(() => true), ended.then(() => false)]), {
      milliseconds: start_seconds * 1000,
      fallback: () => false,
      signal,
    });
    if (!hasOpened)
      throw new EnvironmentProblem(
        `did not listen on port ${port} within ${start_seconds} s.`,
        ending ?? (await lastOutput()),
      );
  } catch (error) {
    await stop();
    signal.throwIfAborted();
    throw error instanceof EnvironmentProblem ? error : new EnvironmentProblem('did not start.', messageOf(error));
  }

  return {
    get ending() {
      return ending;
    },
    stop,
    async suspend() {
      await engine.run(['stop', name]);
      return data ? archive(engine, `${name}:${data}`) : undefined;
    },
  };
}
