import { type Logger, pino } from 'pino';
import pretty from 'pino-pretty';
import { messageOf } from '../domain/common/errors.ts';
import { oneLine } from '../domain/text/clip.ts';
import type { Env } from './env.ts';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** Libraries attach whole requests to their errors, credentials included, so only these fields are logged. */
function describe(error: unknown): object {
  const { name, stack, output, cause } = (error ?? {}) as Partial<Error> & { output?: unknown };
  return {
    type: name,
    message: messageOf(error),
    output,
    stack,
    cause: cause === undefined ? undefined : messageOf(cause),
  };
}

/** Logs JSON lines to standard error, or readable text if that is a terminal. */
export function createLog(env: Env, usualLevel: (typeof LEVELS)[number] = 'info'): Logger {
  const options = {
    level: env.oneOf('LOG_LEVEL', LEVELS) ?? usualLevel,
    serializers: { err: describe },
    base: undefined,
  };
  return pino(options, process.stderr.isTTY ? pretty({ destination: 2, sync: true }) : process.stderr);
}

/** For commands that print their own progress. Logs only errors, one line each, without a stack trace. */
export function createTerseLog(): Logger {
  const write = (line: string): void => {
    const { msg, err } = JSON.parse(line) as { msg: string; err?: { message: string } };
    console.error(`pullhand: ${oneLine(`${msg}${err ? `: ${err.message}` : ''}`, 500)} (LOG_LEVEL=info shows more)`);
  };
  return pino({ level: 'error', serializers: { err: describe } }, { write });
}
