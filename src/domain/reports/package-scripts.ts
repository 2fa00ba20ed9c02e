import { oneLine } from '../text/clip.ts';
import { linesOf } from './report.ts';

/** npm and pnpm print a script after `>` before they run it, and Yarn and Bun after `$`. */
const SCRIPT = /^[>$] (.+)/;
const HEADING = /^> \S+@\S* (\S+)|^> (\S+)$/;
const RUNNER = /(?:^|[\s/])(?:jest|vitest|_?mocha|ava|tape?|pytest|bun test|--test)(?:\.js)?(?:\s|$)/;
const CALL = /^(?:npm|pnpm|yarn|bun)(?: run(?:-script)?)?(?: -\S+)* (\S+)/;

/**
 * The commands of a package's scripts that a failing runner kept from running, such as `eslint` in `jest && eslint`.
 * A command that cannot be shown to have run is taken not to have.
 */
export function notRunInPackageScripts(output: string): string[] {
  const lines = linesOf(output).filter((line) => SCRIPT.test(line));
  const started = new Set(lines.flatMap((line) => line.match(HEADING)?.slice(1) ?? []));
  const notRun = lines.flatMap((line) => {
    const commands = line.slice(2).split('&&');
    const last = commands.pop()?.trim() ?? '';
    const called = last.match(CALL)?.[1];
    if (called && started.has(called)) return [];
    const followsRunner = commands.some((command) => RUNNER.test(command));
    const followsScript = commands.some((command) => CALL.test(command.trim())) && !RUNNER.test(last);
    return followsRunner || followsScript ? [oneLine(last, 200)] : [];
  });
  return notRun.slice(0, 10);
}
