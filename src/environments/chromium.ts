import which from 'which';

const USUAL_NAMES = [
  ...['chromium', 'chromium-browser', 'google-chrome-stable', 'google-chrome', 'chrome-headless-shell'],
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

export const NO_CHROMIUM =
  'Chromium was not found. Install the package `chromium`, or set PULLHAND_CHROMIUM to the path of the program.';

/** These flags keep Chromium from contacting its vendor. */
export const CHROMIUM_FLAGS = [
  ...['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync'],
  ...['--disable-background-networking', '--disable-component-update'],
];

/** The program that PULLHAND_CHROMIUM names, or else the first with a usual name. */
export function findChromium(env: Record<string, string | undefined>): string | undefined {
  const named = env.PULLHAND_CHROMIUM?.trim();
  return (named ? [named] : USUAL_NAMES)
    .flatMap((name) => which.sync(name, { path: env.PATH ?? '', nothrow: true }) ?? [])
    .at(0);
}
