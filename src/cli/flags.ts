import { type Command, InvalidArgumentError } from 'commander';
import { parseDollars } from '../domain/common/money.ts';

export interface JsonFlag {
  json?: boolean;
}

export function number(written: string): number {
  const value = parseDollars(written.replace(/^#/, ''));
  if (value === undefined) throw new InvalidArgumentError('It must be a number.');
  return value;
}

/** Adds a command that has `--json`. */
export function add(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON');
}

export function print<Result>({ json }: JsonFlag, result: Result, describe: (result: Result) => string): void {
  console.log(json ? JSON.stringify(result, null, 2) : describe(result));
}
