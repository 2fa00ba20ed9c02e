import { StringDecoder } from 'node:string_decoder';
import type { Browser, ConnectOverCDPTransport } from 'playwright-core';
import { EnvironmentProblem } from '../domain/execution/environments.ts';
import { printable } from '../domain/text/clip.ts';
import { Background } from './background.ts';
import { CHROMIUM_FLAGS } from './chromium.ts';
import type { Run } from './instance.ts';

const START_MS = 60_000;
/** A page controls the length of DevTools messages, so it must be limited. */
const MAX_MESSAGE_CHARACTERS = 100_000_000;

const FLAGS = [
  ...CHROMIUM_FLAGS,
  ...['--headless', '--remote-debugging-pipe', '--mute-audio', '--password-store=basic', '--use-mock-keychain'],
  // Chromium's own sandbox cannot start inside Pullhand's.
  '--no-sandbox',
  // Only the task's pages get the proxy, so that Chromium's background requests are not reported as refused.
  '--no-proxy-server',
  '--disable-features=AutofillServerCommunication,HttpsUpgrades,OptimizationHints,Translate',
];

/**
 * Chromium reads commands from descriptor 3 and answers on 4, so it opens no debugging port that the task could use.
 */
const LAUNCH = 'exec "$@" --user-data-dir="$HOME/profile" about:blank 3<&0 4>&1 </dev/null >chromium.log 2>&1';

/** Starts Chromium in a sandbox, and connects Playwright to it from outside. */
export async function launchInSandbox(run: Run, program: string): Promise<{ browser: Browser; process: Background }> {
  // Playwright takes a second to load, so it is imported only when a browser is needed.
  const { chromium } = await import('playwright-core');
  const decoder = new StringDecoder();
  let unfinished = '';

  function onOutput(chunk: Uint8Array): void {
    const [first, ...others] = decoder.write(chunk).split('\0');
    const messages = [unfinished + first, ...others];
    unfinished = messages.pop() ?? '';
    if (unfinished.length > MAX_MESSAGE_CHARACTERS) throw new Error('Chromium sent too long a message');
    // Deliver each message in its own tick, since Playwright needs its promises to settle between messages.
    for (const message of messages.map((each): object => JSON.parse(each)))
      setImmediate(() => transport.onmessage?.(message));
  }

  const process = new Background(run, { script: LAUNCH, args: [program, ...FLAGS], onOutput });
  const transport: ConnectOverCDPTransport = {
    send(message) {
      if (process.input.writable) process.input.write(`${JSON.stringify(message)}\0`);
    },
    close: () => void process.stop(),
  };
  void process.ended.then(() => setImmediate(() => transport.onclose?.()));
  try {
    // A program that is missing can end before Playwright listens for the transport's close.
    const exit = process.ended.then(() => Promise.reject(new Error('Chromium has ended')));
    return { browser: await Promise.race([chromium.connectOverCDP(transport, { timeout: START_MS }), exit]), process };
  } catch {
    await process.stop();
    const { output } = await run({ script: 'tail -c 2000 chromium.log', timeoutMs: START_MS, keepBytes: 2000 });
    throw new EnvironmentProblem(
      'could not start Chromium. It must run inside the sandbox: not from a snap, and with the `container` sandbox from PULLHAND_SANDBOX_IMAGE.',
      `${printable(output)}${process.output}`,
    );
  }
}
