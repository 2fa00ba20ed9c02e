import { type Command, InvalidArgumentError, Option } from 'commander';
import { type PullhandClient, unwrap } from '../client/index.ts';
import { ENVIRONMENT_KINDS, type EnvironmentKind, type EnvironmentSettings } from '../domain/execution/environments.ts';
import { printable } from '../domain/text/clip.ts';
import { table } from '../system/terminal.ts';
import { add, type JsonFlag, number, print } from './flags.ts';
import { withClient } from './remote.ts';

interface Flags extends JsonFlag, Omit<EnvironmentSettings, 'start_seconds'> {
  capacity?: number;
  description?: string;
  startSeconds?: number;
  variable?: Record<string, string>;
}

const ONE = '/v1/environments/{name}';
const byName = (name: string): { params: { path: { name: string } } } => ({ params: { path: { name } } });

function assignment(written: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = written.match(/^([^=]+)=(.*)$/s) ?? [];
  if (!name) throw new InvalidArgumentError('It must be NAME=VALUE.');
  return { ...earlier, [name]: value };
}

function withFields(command: Command): Command {
  return command
    .option('--capacity <number>', 'how many tasks may use it at once (1 for a new environment)', number)
    .option('--description <text>', 'what agents are told about it')
    .option('--image <name>', 'container: the image to run, on workers with Docker or Podman')
    .option('--command <script>', 'container: the script to run in a sandbox when no image can be run')
    .option('--port <number>', 'container: the port that the service listens on', number)
    .option('--env <name=value>', "container: one of the service's variables; may be repeated", assignment)
    .option('--variable <name=value>', "container: a variable for the task's commands; may be repeated", assignment)
    .option('--data <folder>', "container: the image's folder that a snapshot keeps")
    .option('--start-seconds <number>', 'container: how long to wait for the port to open', number)
    .option('--width <pixels>', "browser: the window's width", number)
    .option('--height <pixels>', "browser: the window's height", number);
}

function bodyOf(
  flags: Flags,
  earlier: EnvironmentSettings = {},
): Pick<Flags, 'capacity' | 'description'> & { settings: EnvironmentSettings } {
  const { json: _, capacity, description, startSeconds, variable, ...sameNamed } = flags;
  const given = { ...sameNamed, start_seconds: startSeconds, variables: variable };
  const changed = Object.entries(given).filter(([, value]) => value !== undefined);
  // An empty value removes a setting.
  const kept = Object.entries({ ...earlier, ...Object.fromEntries(changed) }).filter(([, value]) => value !== '');
  return { capacity, description, settings: Object.fromEntries(kept) };
}

async function show(client: PullhandClient, name: string, flags: JsonFlag): Promise<void> {
  print(flags, await unwrap(client.GET(ONE, byName(name))), (found) => {
    const leases = found.leases.map((lease) => [
      ...[lease.id, lease.run_id, lease.holder, lease.state, lease.epoch, lease.image_id],
      found.snapshots.find(({ lease_id }) => lease_id === lease.id)?.id ?? null,
    ]);
    return [
      printable(
        `${found.name}: a ${found.kind}, ${found.in_use} of ${found.capacity} in use. ${found.description}`.trim(),
      ),
      printable(JSON.stringify(found.settings, null, 2)),
      leases.length ? table(['LEASE', 'RUN', 'HOLDER', 'STATE', 'EPOCH', 'IMAGE', 'SNAPSHOT'], leases) : 'No leases.',
    ].join('\n');
  });
}

export function addEnvironmentCommands(program: Command): void {
  const environments = program
    .command('environments')
    .description('List, register, edit or remove the services and browsers that tasks may use.');
  environments
    .command('list', { isDefault: true })
    .description('List environments.')
    .option('--json', 'print JSON')
    .action((flags: JsonFlag) =>
      withClient(async (client) =>
        print(flags, await unwrap(client.GET('/v1/environments')), ({ environments: all }) =>
          all.length
            ? table(
                ['NAME', 'KIND', 'IN USE', 'DESCRIPTION'],
                all.map((each) => [each.name, each.kind, `${each.in_use}/${each.capacity}`, each.description]),
              )
            : 'No environments. Register one with: pullhand environments add NAME --kind KIND',
        ),
      ),
    );
  add(environments, 'show <name>', 'Show an environment and its leases.').action((name: string, flags: JsonFlag) =>
    withClient((client) => show(client, name, flags)),
  );
  withFields(add(environments, 'add <name>', 'Register an environment.'))
    .addOption(new Option('--kind <kind>', 'the kind of environment').choices(ENVIRONMENT_KINDS).makeOptionMandatory())
    .action((name: string, { kind, ...flags }: Flags & { kind: EnvironmentKind }) =>
      withClient(async (client) => {
        const body = { name, kind, ...bodyOf(flags) };
        print(flags, await unwrap(client.POST('/v1/environments', { body })), () => 'Registered.');
      }),
    );
  withFields(
    add(environments, 'edit <name>', 'Change an environment, for new leases only. An empty value removes a setting.'),
  ).action((name: string, flags: Flags) =>
    withClient(async (client) => {
      const body = bodyOf(flags, (await unwrap(client.GET(ONE, byName(name)))).settings);
      print(flags, await unwrap(client.PATCH(ONE, { ...byName(name), body })), () => 'Changed.');
    }),
  );
  add(environments, 'remove <name>', 'Remove an environment that no task is using.').action(
    (name: string, flags: JsonFlag) =>
      withClient(async (client) => print(flags, await unwrap(client.DELETE(ONE, byName(name))), () => 'Removed.')),
  );
}
