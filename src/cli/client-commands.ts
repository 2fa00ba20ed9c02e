import { randomUUID } from 'node:crypto';
import { type Command, Option } from 'commander';
import { type components, type PullhandClient, type Run, unwrap } from '../client/index.ts';
import { anyOf } from '../domain/common/lists.ts';
import { OFFERED_PIPELINES, PIPELINE_OPTIONS } from '../domain/pipelines/pipelines.ts';
import { RUN_TRANSITIONS, statesOf } from '../domain/run/states.ts';
import { table } from '../system/terminal.ts';
import { addEnvironmentCommands } from './environment-commands.ts';
import { type CheckFlag, REQUIRE_CHECK } from './exit-status.ts';
import { add, type JsonFlag, number, print } from './flags.ts';
import { describeRun, runTable } from './output.ts';
import { withClient } from './remote.ts';
import { resolveRunId } from './run-id.ts';
import { fetchRun, watch } from './watch.ts';

interface RunFlags
  extends JsonFlag,
    CheckFlag,
    Pick<components['schemas']['NewRun'], 'pipeline' | 'mode' | 'spec' | 'debug'> {
  repo: string;
  issue?: number;
  base?: string;
  branch?: string;
  budget?: number;
  maxTurns?: number;
  idempotencyKey?: string;
  watch?: boolean;
}

const byId = <Id>(id: Id): { params: { path: { id: Id } } } => ({ params: { path: { id } } });
const more = (cursor: string | null): string => (cursor ? `\nFor the next page, add --cursor ${cursor}` : '');

/** Runs a command on the run whose id is `given`, or starts with it. */
const withRun = (given: string, action: (client: PullhandClient, id: string) => Promise<unknown>): Promise<never> =>
  withClient(async (client) => action(client, await resolveRunId(client, given)));

async function startRun(client: PullhandClient, task: string | undefined, flags: RunFlags): Promise<boolean> {
  const { json, watch: isWatched, requireCheck, idempotencyKey = randomUUID(), budget, maxTurns, ...sameNamed } = flags;
  const body = { ...sameNamed, task, max_budget_usd: budget, max_turns: maxTurns };
  const run = await unwrap(
    client.POST('/v1/runs', { body, params: { header: { 'idempotency-key': idempotencyKey } } }),
  );
  if (isWatched || requireCheck) return watch(client, run.id, { json, requireCheck });
  print({ json }, run, ({ id }) => id);
  return true;
}

function addRunCommands(program: Command): void {
  const run = add(program, 'run [task]', 'Start a run, and print its id.')
    .requiredOption('--repo <owner/name>', 'the repository')
    .option('--issue <number>', 'the issue or pull request; without it, an issue is opened', number)
    .option('--base <branch>', 'the branch to start from')
    .option('--branch <name>', 'the name of the new branch')
    .option('--budget <dollars>', 'the maximum to spend', number)
    .option('--max-turns <number>', 'the maximum number of model calls', number)
    .option('--pipeline <name>', anyOf(OFFERED_PIPELINES))
    .option('--mode <mode>', '`live`, or `rl` to write nothing to GitHub')
    .option('--spec <owner/repo@tag>', 'a spec pack')
    .option('--debug', "keep the run's workspaces")
    .option('--idempotency-key <key>', 'repeating a key within 24 hours returns the first run')
    .option('--watch', 'follow the run until it ends')
    .option('--require-check', 'follow the run, and exit with 1 unless the check ran and passed')
    .action((task: string | undefined, flags: RunFlags) => withClient((client) => startRun(client, task, flags)));
  for (const { name, placeholder, pipeline, help } of PIPELINE_OPTIONS)
    run.option(`--${name} <${placeholder.toLowerCase()}>`, `only with --pipeline ${pipeline}. ${help}`);

  add(program, 'runs', 'List runs, newest first.')
    .option('--repo <owner/name>', 'only runs in this repository')
    .addOption(new Option('--status <status>', 'only runs with this status').choices(statesOf(RUN_TRANSITIONS)))
    .option('--search <words>', 'only runs with these words in their title, request, repository or requester')
    .option('--limit <number>', 'the maximum number of runs to list', number)
    .option('--cursor <cursor>', 'the cursor printed after the previous page')
    .action(({ json, search: q, ...query }: JsonFlag & { repo?: string; status?: Run['status']; search?: string }) =>
      withClient(async (client) =>
        print(
          { json },
          await unwrap(client.GET('/v1/runs', { params: { query: { ...query, q } } })),
          ({ runs, next_cursor }) => (runs.length ? runTable(runs) + more(next_cursor) : 'No runs.'),
        ),
      ),
    );

  add(program, 'show <id>', 'Show a run, with its open question.').action((given: string, flags: JsonFlag) =>
    withRun(given, async (client, id) => print(flags, await fetchRun(client, id), describeRun)),
  );
  add(program, 'watch <id>', 'Follow a run to its end. Exits with 0 if its status is passed, even if its check failed.')
    .option(...REQUIRE_CHECK)
    .action((given: string, flags: JsonFlag & CheckFlag) => withRun(given, (client, id) => watch(client, id, flags)));
  add(program, 'reply <id> <text>', 'Answer a waiting run, or send instructions to a running one.').action(
    (given: string, text: string, flags: JsonFlag) =>
      withRun(given, async (client, id) =>
        print(flags, await unwrap(client.POST('/v1/runs/{id}/input', { ...byId(id), body: { text } })), () => 'Sent.'),
      ),
  );
  add(program, 'approve <id>', 'Approve a plan, or another try at a refused branch.').action(
    (given: string, flags: JsonFlag) =>
      withRun(given, async (client, id) =>
        print(flags, await unwrap(client.POST('/v1/runs/{id}/approve', byId(id))), () => 'Approved.'),
      ),
  );
  add(program, 'cancel <id>', 'Cancel a run, keeping its unfinished work.').action((given: string, flags: JsonFlag) =>
    withRun(given, async (client, id) =>
      print(flags, await unwrap(client.POST('/v1/runs/{id}/cancel', byId(id))), () => 'Cancelling.'),
    ),
  );
}

function addMaintenanceCommands(program: Command): void {
  const memory = program.command('memory').description('List or delete what Pullhand remembers about a repository.');
  memory
    .command('list', { isDefault: true })
    .description('List memories, newest first, or search them.')
    .requiredOption('--repo <owner/name>', 'the repository')
    .option('--search <words>', 'only memories with any of these words')
    .option('--cursor <cursor>', 'the cursor printed after the previous page', number)
    .option('--json', 'print JSON')
    .action(({ repo, search: q, cursor, json }: JsonFlag & { repo: string; search?: string; cursor?: number }) =>
      withClient(async (client) =>
        print(
          { json },
          await unwrap(client.GET('/v1/memory', { params: { query: { repo, q, cursor } } })),
          ({ memories, next_cursor }) =>
            memories.length
              ? table(
                  ['ID', 'KIND', 'TEXT'],
                  memories.map(({ id, kind, text }) => [id, kind, text]),
                ) + more(next_cursor)
              : 'No memories.',
        ),
      ),
    );
  add(memory, 'delete', 'Delete one memory.')
    .argument('<id>', "the memory's id", number)
    .action((id: number, flags: JsonFlag) =>
      withClient(async (client) =>
        print(flags, await unwrap(client.DELETE('/v1/memory/{id}', byId(id))), () => 'Deleted.'),
      ),
    );

  add(program, 'dead-letters', 'List deliveries and runs that used up their retries.').action((flags: JsonFlag) =>
    withClient(async (client) =>
      print(flags, await unwrap(client.GET('/v1/dead-letters')), ({ deliveries, runs }) => {
        const rows = [
          ...deliveries.map(({ id, kind, error }) => [id, `delivery (${kind})`, error]),
          ...runs.map((run) => [run.id, `run on ${run.repo}#${run.issue}`, run.error_code]),
        ];
        return rows.length
          ? `${table(['ID', 'WHAT', 'ERROR'], rows)}\nTo try one again: pullhand replay ID`
          : 'No failed deliveries or runs.';
      }),
    ),
  );
  add(program, 'replay <id>', 'Dispatch a failed delivery again, or retry a run from scratch.').action(
    (id: string, flags: JsonFlag) =>
      withClient(async (client) =>
        /^\d+$/.test(id)
          ? print(
              flags,
              await unwrap(client.POST('/v1/deliveries/{id}/replay', byId(Number(id)))),
              () => 'The delivery is queued again.',
            )
          : print(
              flags,
              await unwrap(client.POST('/v1/runs/{id}/retry', byId(await resolveRunId(client, id)))),
              (run) => run.id,
            ),
      ),
  );
}

/** Adds the commands that call the HTTP API at PULLHAND_URL. */
export function addClientCommands(program: Command): void {
  addRunCommands(program);
  addMaintenanceCommands(program);
  addEnvironmentCommands(program);
}
