// The live output of running commands.
import type { Command, CommandOutcome } from './sandbox.ts';

/** Describes a command to the people who watch it. */
export interface CommandLabel {
  title: string;
  /** The command as it was written, without what Pullhand wraps around it. */
  command: string;
  /** The conversation of the agent that gave the command, and its task. */
  conversation?: string;
  task?: string;
  /** The output is stored when the command ends. An agent's is not, since its conversation holds it. */
  isStored?: boolean;
  /** Show that the command is running, but not its output. */
  isQuiet?: boolean;
  /** Matches what Pullhand's wrapper prints for its own use, which is left out. */
  wrapperOutput?: RegExp;
}

export interface WatchedCommand extends Command {
  /** A command without a label is Pullhand's own, and is not shown. */
  label?: CommandLabel;
  /** Receives the output as it arrives. Unlike `onOutput`, it does not affect what is kept or any limit. */
  tee?(chunk: Uint8Array): void;
}

/** Publishes one command's live output. Neither method throws. */
export interface CommandWatch {
  write(chunk: Uint8Array): void;
  /** There is no outcome if the sandbox failed. */
  end(outcome: CommandOutcome | undefined): Promise<void>;
}

/** The end of a command's output. A finished line keeps its number and its text. */
export interface Tail {
  /** The number of the first of `lines`, counted from 0. */
  first_line: number;
  lines: string[];
  /** The line that has no line break yet, such as a progress bar. */
  partial: string;
}

export const OUTPUT_STATES = ['running', 'ended', 'lost'] as const;

/** A command's state, with the names that the API gives it. */
export interface LiveCommand extends Tail {
  id: string;
  title: string;
  command: string;
  conversation: string | null;
  task: string | null;
  state: (typeof OUTPUT_STATES)[number];
  exit_code: number | null;
  elapsed_ms: number;
}

export const OUTPUT_LIMITS = {
  /** A command that ends sooner is never shown live, and so costs no request. */
  quickMs: 500,
  /** How often a worker writes new output, and how often a server looks for it. */
  updateMs: 200,
  bytesPerUpdate: 32_000,
  tailLines: 500,
  tailCharacters: 40_000,
  lineCharacters: 2000,
  commandCharacters: 2000,
  storedCommands: 200,
} as const;

/** The number of the line that will be finished next. */
export const nextLineOf = ({ first_line, lines }: Tail): number => first_line + lines.length;

/** Drops the lines before line number `line`. */
export function fromLine<Some extends Tail>(tail: Some, line: number): Some {
  const first_line = Math.min(Math.max(line, tail.first_line), nextLineOf(tail));
  return { ...tail, first_line, lines: tail.lines.slice(first_line - tail.first_line) };
}

/** Adds an update to what is known of a command. After a gap, only the update's lines are kept. */
export function withUpdate<Some extends Tail>(known: Tail | undefined, update: Some): Some {
  const isJoined = known && known.first_line <= update.first_line && update.first_line <= nextLineOf(known);
  if (!isJoined) return update;
  const lines = [...known.lines.slice(0, update.first_line - known.first_line), ...update.lines];
  return fromLine({ ...update, first_line: known.first_line, lines }, nextLineOf(update) - OUTPUT_LIMITS.tailLines);
}
