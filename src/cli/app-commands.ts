import type { Command } from 'commander';
import { perform, serve } from './perform.ts';

const roles = (): Promise<typeof import('../roles/commands.ts')> => import('../roles/commands.ts');

/** Adds the commands that an operator runs the App with. */
export function addAppCommands(program: Command): void {
  program
    .command('start')
    .summary('Run the server and a worker, or first register the App.')
    .description(
      'Run the server and a worker, with an embedded service for each address that is not set. Without App credentials, serve the page that registers the App.',
    )
    .action(() => serve(async (...given) => (await roles()).runStart(...given)));

  program
    .command('doctor')
    .summary('Check the installation, and say how to fix any problem.')
    .description(
      'Check each dependency, credential and permission, and the webhook, and say how to fix what fails. It makes two short model calls.',
    )
    .option('--json', 'print JSON')
    .action((flags: { json?: boolean }) =>
      perform(async (env, _, progress) => (await import('../roles/doctor.ts')).runDoctor(env, flags, progress), {
        showsWarnings: true,
      }),
    );

  program
    .command('server')
    .summary('Only receive webhooks and serve the API.')
    .description('Receive webhooks and serve the API. Needs DATABASE_URL, VALKEY_URL and TEMPORAL_ADDRESS.')
    .action(() => serve(async (env, lifetime) => (await roles()).runServer(env, lifetime)));

  program
    .command('worker')
    .summary('Only carry out runs.')
    .description('Carry out runs. Needs DATABASE_URL, VALKEY_URL and TEMPORAL_ADDRESS.')
    .action(() => serve(async (...given) => (await roles()).runWorker(...given)));

  program
    .command('services')
    .summary('Only run Postgres, Valkey and Temporal.')
    .description('Run only the embedded Postgres, Valkey and Temporal, and print their addresses.')
    .action(() => serve(async (...given) => (await import('../roles/embedded.ts')).runServices(...given)));

  program
    .command('recover')
    .summary('After a restore, make Temporal agree with Postgres.')
    .description('After a restore, and before any server or worker starts: make Temporal agree with Postgres.')
    .argument('<time>', "when Postgres's backup was taken, such as 2026-01-31T04:00:00Z")
    .action((time: string) =>
      perform(async (env, lifetime, progress) =>
        (await import('../roles/recover.ts')).runRecover(env, time, lifetime, progress),
      ),
    );
}
