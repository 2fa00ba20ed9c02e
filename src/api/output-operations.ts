import { Type } from 'typebox';
import { OUTPUT_STATES } from '../domain/execution/live-output.ts';
import type { Operation } from './operation.ts';
import { NO_RUN, ofRun, orNull } from './schemas.ts';

const LiveCommand = Type.Object({
  id: Type.String(),
  title: Type.String({ description: 'What the command is for.' }),
  command: Type.String(),
  conversation: orNull(Type.String({ description: 'The conversation of the agent that ran the command, if any.' })),
  task: orNull(Type.String()),
  state: Type.Enum(OUTPUT_STATES, { description: '`lost` means that its worker no longer reports on it.' }),
  exit_code: orNull(Type.Integer()),
  elapsed_ms: Type.Integer(),
  first_line: Type.Integer({ description: 'The number of the first of `lines`, counted from 0.' }),
  lines: Type.Array(Type.String()),
  partial: Type.String({ description: 'The unfinished last line. It replaces the previous `partial`.' }),
});

const StoredCommand = Type.Object({
  id: Type.Integer(),
  after_event: Type.Integer({ description: "The run's last event when the command ended." }),
  title: Type.String(),
  command: Type.String(),
  exit_code: Type.Integer(),
  output: Type.String(),
  elapsed_ms: Type.Integer(),
  ended_at: Type.String(),
});

export const OUTPUT_OPERATIONS = {
  getOutput: {
    method: 'get',
    path: '/v1/runs/{id}/output',
    summary: "Read or follow the output of a run's running commands",
    params: ofRun,
    result: Type.Object({ commands: Type.Array(LiveCommand) }),
    canStream: true,
    statuses: {
      200: 'In a stream, each message is one command, with the lines that are new.',
      ...NO_RUN,
      429: 'Too many streams are open.',
      503: 'Valkey does not answer. A stream waits for it instead.',
    },
  },
  listCommands: {
    method: 'get',
    path: '/v1/runs/{id}/commands',
    summary: "Read the stored output of a run's `setup`, checks and custom steps",
    params: ofRun,
    query: Type.Object({
      after: Type.Optional(
        Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER, description: 'Only commands with a higher id.' }),
      ),
    }),
    result: Type.Object({ commands: Type.Array(StoredCommand) }),
    statuses: { 200: 'The commands that have ended, oldest first.', ...NO_RUN },
  },
} as const satisfies Record<string, Operation>;
