import { oneLine } from '../text/clip.ts';
import { linesOf } from './report.ts';

/** npm and pnpm print a script after `>` before they run it, and Yarn and Bun after `$`. */
const SCRIPT = /^[>$] (.+)/;
const HEADING = /^> \S+@\S* (\S+)|^> (\S+)$/;
const CALL = /\b(?:npm|pnpm|yarn|bun)(?: -\S+)*(?: run(?:-script)?)?(?: -\S+)* ([\w:.-]+)/g;
const IN_SEQUENCE = /^(?:run-s|npm-run-all2?)(?: \S+)+ (\S+)$/;
const STOPS_AT_A_PACKAGE = /\b(?:pnpm(?: \S+)* (?:-r|--recursive)|lerna run|turbo run|turbo test)\b/;
const GOES_ON = /--no-bail|--continue/;

/** Programs and scripts that run no tests, so a failing test cannot have stopped an `&&` chain there. */
const RUNS_NO_TESTS =
  /^(?:npx )?(?:cd|rm|mkdir|cp|echo|export|rimraf|tsc|tsd|tsup|eslint|xo|standard|prettier|biome|oxlint|rollup|webpack|esbuild|babel|vite build)(?:\s|$)/;
const PREPARING_SCRIPT = /^(?:pre)?(?:lint|build|clean|compile|format|type|generate|prepare)/;

const callsIn = (command: string): string[] => [...command.matchAll(CALL)].map(([, name = '']) => name);

function cannotRunTests(command: string): boolean {
  const [called] = callsIn(command);
  return called ? PREPARING_SCRIPT.test(called) : RUNS_NO_TESTS.test(command);
}

export function scriptsIn(manifest: string): Map<string, string> {
  try {
    const { scripts = {} } = JSON.parse(manifest.replace(/^\ufeff/, '')) as { scripts?: object };
    return new Map(Object.entries(scripts).map(([name, body]) => [name, String(body)]));
  } catch {
    return new Map();
  }
}

/**
 * The commands of a package's scripts that a failing runner kept from running, such as `eslint` in `jest && eslint`.
 * A command counts as not run unless the output shows that it ran. `stopped` is the check's command that failed,
 * and `manifest` is the text of the top folder's `package.json`.
 */
export function notRunInPackageScripts(output: string, stopped: string, manifest = ''): string[] {
  const scripts = scriptsIn(manifest);
  const lines = linesOf(output).filter((line) => SCRIPT.test(line));
  const printed = new Set(lines.map((line) => line.slice(2).trim()));
  const headings = new Set(lines.flatMap((line) => line.match(HEADING)?.slice(1) ?? []));
  const hasStarted = (name: string): boolean => headings.has(name) || printed.has(scripts.get(name) ?? '\n');
  const called = callsIn(stopped);
  const bodies = new Set([...printed, ...called.flatMap((name) => scripts.get(name) ?? [])]);

  function notRunIn(body: string): string[] {
    const commands = body.split('&&').map((command) => command.trim());
    const last = commands.pop() ?? '';
    const lastScript = last.match(IN_SEQUENCE)?.[1];
    if (lastScript && !hasStarted(lastScript) && !GOES_ON.test(last)) return [lastScript];
    return callsIn(last).some(hasStarted) || commands.every(cannotRunTests) ? [] : [last];
  }

  const entered = [...called, ...headings].filter((name) => name && !PREPARING_SCRIPT.test(name));
  const hooks = stopped.includes('--ignore-scripts') ? [] : entered.map((name) => `post${name}`);
  const skipsPackages = [stopped, ...bodies].some((body) => STOPS_AT_A_PACKAGE.test(body) && !GOES_ON.test(body));
  const notRun = [
    ...[...bodies].flatMap(notRunIn),
    ...hooks.filter((name) => scripts.has(name) && !hasStarted(name)),
    ...(skipsPackages ? ['the scripts of the remaining packages'] : []),
  ];
  return [...new Set(notRun)].slice(0, 10).map((command) => oneLine(command, 200));
}
