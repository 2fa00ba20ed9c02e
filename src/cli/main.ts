#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../config/paths.ts';
import { addClientCommands } from './client-commands.ts';
import { type CheckFlag, isSuccess, REQUIRE_CHECK } from './exit-status.ts';
import { perform, serve } from './perform.ts';

const WRONG_USAGE = 2;
const STAY = ['--stay', 'keep the inspector open after the run, until Ctrl-C'] as const;

// Each command loads its own code, so that `--help` and the light commands start quickly.
const roles = (): Promise<typeof import('../roles/commands.ts')> => import('../roles/commands.ts');

const program = new Command('pullhand')
  .description(
    'A self-hosted GitHub App that turns a mention into a checked pull request.\nSettings come from the environment, and from .env in the working folder.',
  )
  .version(VERSION)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : WRONG_USAGE))
  .showHelpAfterError('Add --help to see how it is used.');

program
  .command('start')
  .description(
    'Run the server and a worker, with an embedded service for each address that is not set. Without App credentials, serve the page that registers the App.',
  )
  .action(() => serve(async (...given) => (await roles()).runStart(...given)));

program
  .command('server')
  .description('Receive webhooks and serve the API, against the addresses set.')
  .action(() => serve(async (env, lifetime) => (await roles()).runServer(env, lifetime)));

program
  .command('worker')
  .description('Carry out runs, against the addresses set.')
  .action(() => serve(async (...given) => (await roles()).runWorker(...given)));

program
  .command('services')
  .description('Run only the embedded Postgres, Valkey and Temporal, and print their addresses.')
  .action(() => serve(async (...given) => (await import('../roles/embedded.ts')).runServices(...given)));

program
  .command('recover')
  .description('After a restore, and before any server or worker starts: make Temporal agree with Postgres.')
  .argument('<time>', "when Postgres's backup was taken, such as 2026-01-31T04:00:00Z")
  .action((time: string) =>
    perform(async (env, lifetime, progress) =>
      (await import('../roles/recover.ts')).runRecover(env, time, lifetime, progress),
    ),
  );

program
  .command('check')
  .description(
    'Find how a local git repository is set up and tested, and try that on its last commit, in the sandbox. It needs no model and no App.',
  )
  .argument('[dir]', 'the repository', '.')
  .option('--json', 'print JSON')
  .action((folder: string, flags: { json?: boolean }) =>
    perform(async (env, lifetime, progress) =>
      (await import('../local/check/check.ts')).runLocalCheck(env, { folder, ...flags }, lifetime, progress),
    ),
  );

program
  .command('try')
  .description('Run a task on a local git repository, with no GitHub App. The result is a new branch there.')
  .argument('<dir>', 'the repository')
  .argument('<task>', 'what to do, as you would write it after the mention')
  .option(...STAY)
  .option(...REQUIRE_CHECK)
  .action((folder: string, task: string, flags: { stay?: boolean } & CheckFlag) =>
    perform(async (env, lifetime, progress) => {
      const { runTry } = await import('../local/trial/try.ts');
      const run = await runTry(env, { folder, task, stay: flags.stay }, lifetime, progress);
      return isSuccess({ status: run.status, check_result: run.checkResult }, flags);
    }),
  );

program
  .command('demo')
  .description('Run `try` on a bundled sample, with PULLHAND_MODEL if it is set, and else with a scripted model.')
  .option(...STAY)
  .action((flags: { stay?: boolean }) =>
    perform(async (env, lifetime, progress) =>
      (await import('../local/trial/demo.ts')).runDemo(env, flags, lifetime, progress),
    ),
  );

program
  .command('doctor')
  .description(
    'Check each dependency, credential and permission, and say how to fix what fails. It makes two short model calls.',
  )
  .option('--json', 'print JSON')
  .action((flags: { json?: boolean }) =>
    perform(async (env, _, progress) => (await import('../roles/doctor.ts')).runDoctor(env, flags, progress)),
  );

program
  .command('eval')
  .description(
    "Run a JSONL file of tasks unattended, and write predictions for SWE-bench's harness. Run it again to resume.",
  )
  .argument('<file>', 'one task a line, with instance_id, repo, base_commit and problem_statement')
  .option('--out <dir>', 'where the results go (default: FILE.results)')
  .option('--jobs <number>', 'how many tasks at once', '4')
  .action((file: string, flags: { out?: string; jobs: string }) =>
    perform(async (env, lifetime, progress) =>
      (await import('../local/eval/eval.ts')).runEval(env, { file, ...flags }, lifetime, progress),
    ),
  );

program
  .command('spec')
  .description('Work with spec packs.')
  .command('init')
  .description('Write the default prompts and personas, to start a pack from.')
  .argument('<dir>', 'the folder; no file in it is replaced')
  .action((dir: string) => perform(async () => (await import('./spec-init.ts')).initSpec(dir)));

addClientCommands(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

await program.parseAsync();
