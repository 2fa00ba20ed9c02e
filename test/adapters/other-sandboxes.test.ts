import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { Hono } from 'hono';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import which from 'which';
import { Env } from '../../src/config/env.ts';
import { readSandboxConfig } from '../../src/config/roles.ts';
import { startImageService } from '../../src/environments/image-service.ts';
import { openTunnel } from '../../src/environments/tunnel.ts';
import { sandboxFor } from '../../src/roles/sandbox.ts';
import { containerBackend } from '../../src/sandbox/container.ts';
import { AllowListProxy } from '../../src/sandbox/proxy.ts';
import { acceptRelayed } from '../../src/sandbox/relayed.ts';
import { Engine, relayCommand } from '../../src/system/engine.ts';
import { launch } from '../../src/system/launch.ts';
import { listen } from '../../src/system/listen.ts';
import { noProgress } from '../../src/system/progress.ts';
import { bubblewrap, NO_HOSTS, newMounts, runIn } from '../support/sandboxes.ts';
import { scratchFolder, unusedPort } from '../support/shared.ts';

const LARGE = 3_000_000;
const site = await listen(
  new Hono().get('/', (c) => c.text('reached')).post('/', async (c) => c.body(await c.req.arrayBuffer())),
);
afterAll(site.close);

const onHost = (argv, input) => launch({ argv, input, cwd: '/', env: { PATH: process.env.PATH } });

function sandboxWith(settings) {
  const env = new Env({ PATH: process.env.PATH, PULLHAND_DATA_DIR: scratchFolder(), ...settings });
  return sandboxFor(env, readSandboxConfig(env), [], noProgress);
}

test('with no backend a worker refuses to start, and says how to run without a sandbox', async () => {
  await expect(sandboxWith({ PULLHAND_SANDBOX: 'container', PULLHAND_CONTAINER_ENGINE: '/bin/false' })).rejects.toThrow(
    /needs Docker or Podman.*PULLHAND_SANDBOX=none/,
  );
  await expect(sandboxWith({ PULLHAND_SANDBOX: 'off' })).rejects.toThrow('one of bubblewrap, container, none');
});

test('on a Mac the sandbox is a container, and without an engine the message says what to install', async () => {
  const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
  onTestFinished(() => platform.mockRestore());
  await expect(sandboxWith({ PULLHAND_CONTAINER_ENGINE: '/bin/false' })).rejects.toThrow('brew install podman');
  await expect(sandboxWith({ PULLHAND_SANDBOX: 'bubblewrap' })).rejects.toThrow(
    '`container` or `none`, except on Linux',
  );
});

test('with no sandbox, a command still has its own folders and variables, a time limit, and leaves nothing running', async () => {
  const sandbox = await sandboxWith({ PULLHAND_SANDBOX: 'none', WEBHOOK_SECRET: 'hunter2' });
  const script = `(until [ -e ended ]; do sleep 0.1; done; touch late) >/dev/null 2>&1 &
    cat > /workspace/given; cat given; echo " $HOME$WEBHOOK_SECRET" >&2; exit 7`;
  const { mounts, ...record } = await runIn(sandbox, script, { stdin: Buffer.from('input') });
  writeFileSync(join(mounts.files, 'ended'), '');
  expect(record).toMatchObject({ exitCode: 7, output: `input ${mounts.home}` });
  expect((await runIn(sandbox, 'sleep 50 & wait', { timeoutMs: 600 })).output).toContain('time limit');
  await sleep(200);
  expect([existsSync(join(mounts.files, 'given')), existsSync(join(mounts.files, 'late'))]).toEqual([true, false]);
});

test('with no sandbox, a stop does not wait for a process that has left the group and holds the output', async () => {
  const sandbox = await sandboxWith({ PULLHAND_SANDBOX: 'none' });
  const script = "setsid sh -c 'while sleep 0.2; do echo held || exit; done' & wait";
  expect((await runIn(sandbox, script, { timeoutMs: 600 })).output).toContain('time limit');
});

describe('the relay that joins containers to the worker', () => {
  test("forwards a network's proxy connections to the worker", async () => {
    const port = await unusedPort();
    const proxy = new AllowListProxy({ ...NO_HOSTS, allowed: ['127.0.0.1'], operator: ['127.0.0.1'] }, undefined);
    const close = await acceptRelayed(
      (input) => onHost(relayCommand('listen', port), input),
      (socket) => proxy.accept(socket),
    );
    const curl = async (args, input?) =>
      (await execa('curl', ['-sS', '--noproxy', '', '-x', `http://127.0.0.1:${port}`, ...args], { input })).stdout;
    expect(await curl([site.origin])).toBe('reached');
    expect(await curl(['-p', '--data-binary', '@-', site.origin], 'x'.repeat(LARGE))).toHaveLength(LARGE);
    expect(await curl([site.origin.replace('127.0.0.1', 'localhost')])).toContain('refused a connection to localhost');
    proxy.close();
    await close();
    await expect(curl([site.origin])).rejects.toThrow();
  });

  test("makes a service's port appear in one sandbox", async () => {
    const sandbox = await bubblewrap();
    const network = await sandbox.openNetwork(NO_HOSTS);
    const mounts = newMounts();
    const tunnel = openTunnel(
      (command) => sandbox.run(mounts, { ...command, network }),
      Number(new URL(site.origin).port),
      onHost,
    );
    await tunnel.opened;
    const echo = `for n in 1 2 3; do head -c ${LARGE} /dev/zero | curl -sS --data-binary @- ${site.origin} | wc -c & done; wait`;
    expect((await runIn(sandbox, echo, { network })).output).toBe([LARGE, LARGE, LARGE].join('\n'));
    expect((await runIn(sandbox, `curl -s ${site.origin}`)).exitCode).toBe(7);
    await tunnel.close();
    await network.close();
  });
});

const docker = await which('docker', { nothrow: true });

// No container runs here. The real client turns each command line into a request, which a server of ours refuses.
describe.runIf(docker)("the requests that Docker's client sends", () => {
  async function askedBy(work) {
    const folder = scratchFolder();
    const created = [];
    const server = createServer(async (request, response) => {
      const body = await text(request);
      const isCreate = request.url.includes('/containers/create');
      if (isCreate) created.push(JSON.parse(body));
      response.writeHead(isCreate ? 500 : 200, { 'content-type': 'application/json', 'api-version': '1.44' });
      response.end(JSON.stringify({ message: 'no room' }));
    });
    await once(server.listen(join(folder, 's')), 'listening');
    const engine = new Engine(docker, { DOCKER_HOST: `unix://${folder}/s`, HOME: folder, SECRET: 'hunter2' });
    const error = await work(engine).catch((thrown) => thrown);
    server.close();
    expect(error.output ?? error.message).toContain('no room');
    expect(created).toHaveLength(1);
    expect(JSON.stringify(created)).not.toContain('hunter2');
    return created[0];
  }
  const limits = { memoryMb: 100, processes: 10, tasks: 80 };
  const backendOn = (engine) =>
    containerBackend(
      { engine, image: 'tools', env: { HOME: scratchFolder() }, shown: [], limits, folder: scratchFolder() },
      501,
      20,
    );
  const CLOSED = { NetworkMode: 'none', Privileged: false, SecurityOpt: ['no-new-privileges'] };
  const LIMITED = { Memory: 100 * 2 ** 20, MemorySwap: 100 * 2 ** 20, PidsLimit: 80 };
  const POWERLESS = { AutoRemove: true, ReadonlyRootfs: true, CapDrop: ['ALL'] };

  test('for a command', async () => {
    const mounts = newMounts(join(scratchFolder(), 'a,"b'));
    const command = { script: '--privileged', timeoutMs: 60_000, keepBytes: 100 };
    const asked = await askedBy(async (engine) => (await backendOn(engine)).run(mounts, command));
    expect(asked).toMatchObject({
      Image: 'tools',
      User: '501:20',
      HostConfig: { ...CLOSED, ...LIMITED, ...POWERLESS },
    });
    expect(asked.Cmd.slice(-2)).toEqual(['70', '--privileged']);
    const writable = asked.HostConfig.Mounts.filter(({ ReadOnly }) => !ReadOnly).map(({ Source }) => Source);
    expect(new Set(writable)).toEqual(new Set([mounts.files, mounts.home, mounts.tmp]));
  });

  test('for a network', async () => {
    const asked = await askedBy(async (engine) => (await backendOn(engine)).openNamespace(() => {}));
    expect(asked).toMatchObject({
      OpenStdin: true,
      StdinOnce: true,
      Tty: false,
      HostConfig: { ...CLOSED, ...POWERLESS },
    });
  });

  test('for a service', async () => {
    const place = {
      folder: scratchFolder(),
      limits,
      settings: { env: { A: 'b c' } },
      signal: new AbortController().signal,
    };
    const asked = await askedBy((engine) => startImageService(place, engine, 'postgres:17', 5432));
    expect(asked).toMatchObject({ Image: 'postgres:17', HostConfig: { ...CLOSED, ...LIMITED, PortBindings: {} } });
    expect(asked.Env).toEqual(expect.arrayContaining(['A=b c', 'https_proxy=']));
  });
});
