import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, test } from 'vitest';
import { watchCommand } from '../../activities/command-watch.ts';
import { OUTPUT_LIMITS } from '../../src/domain/execution/live-output.ts';
import { OutputReader } from '../../src/valkey/live-output.ts';
import { connectValkey } from '../../src/valkey/valkey.ts';
import { eventually, shared } from '../support/shared.ts';

const log = { debug() {}, warn() {} };
const valkey = await connectValkey(shared.addresses.VALKEY_URL, log);
afterAll(() => valkey.disconnect());

function start(through = valkey) {
  const runId = randomUUID();
  const reader = new OutputReader(valkey, runId);
  const watch = watchCommand({ valkey: through, log }, runId, { title: 'Setup', command: 'make' });
  return {
    watch,
    say: (text) => watch.write(Buffer.from(text)),
    next: (fits = () => true) => eventually('an update', async () => (await reader.updates()).find(fits)),
    keys: () => valkey.keys(`*${runId}*`),
  };
}

test.concurrent('a quick command writes nothing', async ({ expect }) => {
  const { watch, say, keys } = start();
  say('done\n');
  await watch.end({ exitCode: 0 });
  await sleep(2 * OUTPUT_LIMITS.quickMs);
  expect(await keys()).toEqual([]);
});

test.concurrent('a reader gets each line once, and the whole tail after Valkey has lost it', async ({ expect }) => {
  const { watch, say, next, keys } = start();
  say('one\n');
  expect(await next()).toMatchObject({ state: 'running', lines: ['one'] });
  say('two\n');
  expect(await next(({ lines }) => lines.length)).toMatchObject({ first_line: 1, lines: ['two'] });
  for (const key of await keys()) expect(await valkey.pttl(key)).toBeGreaterThan(0);

  await valkey.del(await keys());
  expect(await next()).toMatchObject({ state: 'lost' });
  expect(await next()).toMatchObject({ state: 'running', lines: ['one', 'two'] });
  say('three');
  await watch.end({ exitCode: 3 });
  expect(await next(({ state }) => state === 'ended')).toMatchObject({ exit_code: 3, lines: ['three'] });
});

test.concurrent('an unresponsive Valkey blocks no command, and no writes pile up', async ({ expect }) => {
  const address = new URL(shared.addresses.VALKEY_URL);
  const { port, hostname } = address;
  let swallowed;
  const relay = createServer((socket) => {
    const upstream = connect(Number(port), hostname);
    upstream.pipe(socket).on('close', () => upstream.destroy());
    socket.on('data', (chunk) => (swallowed ? swallowed.push(chunk) : upstream.write(chunk)));
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  address.port = relay.address().port;
  const relayed = await connectValkey(address.href, log);
  swallowed = [];

  const { watch, say } = start(relayed);
  for (let line = 0; line < 15; line++) await sleep(100, say(`line ${line}\n`));
  expect(swallowed.join('').match(/"state":"running"/g)).toHaveLength(1);
  expect(await Promise.race([watch.end({ exitCode: 0 }), sleep(0, 'held up')])).toBeUndefined();
  relayed.disconnect();
  relay.close();
});
