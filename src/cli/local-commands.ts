import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import type { BisectFlags } from '../local/bisect.ts';
import type { RehearseFlags } from '../local/rehearsal/rehearse.ts';
import type { VerifyFlags } from '../local/verify/verify.ts';
import { type CheckFlag, isSuccess, REQUIRE_CHECK } from './exit-status.ts';
import { number } from './flags.ts';
import { perform } from './perform.ts';

const STAY = ['--stay', 'keep the inspector open after the run, until Ctrl-C'] as const;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** A task's `repo` may be a folder, named from its file's folder or from the working folder. */
async function foldersOfTasks(file: string): Promise<string[]> {
  const { readTasks } = await import('../local/eval/tasks.ts');
  return readTasks(file).flatMap(({ repo }) => [resolve(dirname(file), repo), repo]);
}

/** Adds the commands that need no GitHub App. */
export function addLocalCommands(program: Command): void {
  program
    .command('demo')
    .summary('See a whole run on a bundled sample.')
    .description('Run `try` on a bundled sample, with PULLHAND_MODEL if it is set, and else with a scripted model.')
    .option(...STAY)
    .action((flags: { stay?: boolean }) =>
      perform(async (env, lifetime, progress) =>
        (await import('../local/trial/demo.ts')).runDemo(env, flags, lifetime, progress),
      ),
    );

  program
    .command('verify')
    .summary('Show what a change does to the tests, with no model.')
    .description(
      'Run the tests on the working tree and on its base, in the sandbox, and compare them. It needs no model and no App, and changes nothing in the repository. It exits with 1 if the change fails or cannot be checked.',
    )
    .argument('[dir]', 'the repository', '.')
    .option('--base <rev>', 'the branch that the change will be merged into (default: the default branch)')
    .option('--head <rev>', 'a commit to check in place of the working tree')
    .option('--strict', 'also exit with 1 if the change alters tests or checks that the base has')
    .option('--json', 'print JSON')
    .option('--markdown <file>', 'append what a pull request would show to this file')
    .action((folder: string, flags: VerifyFlags) =>
      perform(
        async (env, lifetime, progress) =>
          (await import('../local/verify/verify.ts')).runVerify(env, folder, flags, lifetime, progress),
        { projects: () => [folder] },
      ),
    );

  program
    .command('bisect')
    .summary('Find the commit that broke a test, with no model.')
    .description(
      'Take the failing tests that uncommitted files add, and find the commit that broke them. Each commit gets its own dependencies, in the sandbox, and nothing in the repository changes. It exits with 1 if the failure is not reproduced.',
    )
    .argument('[dir]', 'the repository', '.')
    .option('--test <name>', "a test's name, or a part of it; the test need not be new")
    .option('--good <rev>', 'a commit on which the test passes, to bound the search')
    .option('--json', 'print JSON')
    .action((folder: string, flags: BisectFlags) =>
      perform(
        async (env, lifetime, progress) =>
          (await import('../local/bisect.ts')).runBisect(env, folder, flags, lifetime, progress),
        { projects: () => [folder] },
      ),
    );

  // Only `action.yml` calls this, with its inputs in the environment.
  program.command('github-action', { hidden: true }).action(() =>
    perform(
      async (env, lifetime, progress) => (await import('../local/action/action.ts')).runAction(env, lifetime, progress),
      {
        // With `uses: ./`, the action's own folder is the pull request's checkout.
        projects: () => ['.'],
      },
    ),
  );

  program
    .command('check')
    .summary("Find and run a repository's tests, with no model.")
    .description(
      'Find how a local git repository is set up and tested, and try that on its last commit, in the sandbox. It needs no model and no App.',
    )
    .argument('[dir]', 'the repository', '.')
    .option('--json', 'print JSON')
    .action((folder: string, flags: { json?: boolean }) =>
      perform(
        async (env, lifetime, progress) =>
          (await import('../local/check/check.ts')).runLocalCheck(env, { folder, ...flags }, lifetime, progress),
        { projects: () => [folder] },
      ),
    );

  program
    .command('try')
    .summary('Run a task on a local repository.')
    .description('Run a task on a local git repository, with no GitHub App. The result is a new branch there.')
    .argument('<dir>', 'the repository')
    .argument('<task>', 'what to do, as you would write it after the mention')
    .option(...STAY)
    .option(...REQUIRE_CHECK)
    .action((folder: string, task: string, flags: { stay?: boolean } & CheckFlag) =>
      perform(
        async (env, lifetime, progress) => {
          const { runTry } = await import('../local/trial/try.ts');
          const run = await runTry(env, { folder, task, stay: flags.stay }, lifetime, progress);
          return isSuccess({ status: run.status, check_result: run.checkResult }, flags);
        },
        { projects: () => [folder] },
      ),
    );

  program
    .command('eval')
    .summary('Run a file of tasks unattended.')
    .description(
      "Run a JSONL file of tasks unattended, write predictions for SWE-bench's harness, and grade the tasks that have tests. Run it again to resume.",
    )
    .argument('<file>', 'one JSON task per line, with instance_id, repo, base_commit and problem_statement')
    .option('--out <dir>', 'where the results go (default: FILE.results)')
    .option('--jobs <number>', 'how many tasks at once', '4')
    .action((file: string, flags: { out?: string; jobs: string }) =>
      perform(
        async (env, lifetime, progress) =>
          (await import('../local/eval/eval.ts')).runEval(env, { file, ...flags }, lifetime, progress),
        { projects: () => foldersOfTasks(file) },
      ),
    );

  program
    .command('rehearse')
    .summary("Measure models on a repository's own past.")
    .description(
      "Make tasks of a repository's past commits, run each model on them, and grade the patches with those commits' tests. It needs no App, and changes nothing in the repository. Run it again to resume.",
    )
    .argument('[dir]', 'the repository', '.')
    .option('--count <number>', 'how many tasks', '20')
    .option('--model <provider/id>', 'a model to run; may be repeated (default: PULLHAND_MODEL)', collect)
    .option('--budget <dollars>', 'the most to spend in all, earlier starts included', number)
    .option(
      '--spec <pack>',
      'a folder or OWNER/REPO@TAG, to compare with the default prompts; may be repeated',
      collect,
    )
    .option('--no-plan', 'leave out the plan and its review')
    .option('--out <dir>', 'where the tasks, results and report go (default: DIR.rehearsal)')
    .option('--jobs <number>', 'how many runs at once', '4')
    .option('--tasks-only', 'stop before any model call')
    .option('--json', 'print JSON')
    .action((folder: string, flags: RehearseFlags) =>
      perform(
        async (env, lifetime, progress) =>
          (await import('../local/rehearsal/rehearse.ts')).runRehearse(env, folder, flags, lifetime, progress),
        { projects: () => [folder] },
      ),
    );

  program
    .command('spec')
    .description('Work with spec packs.')
    .command('init')
    .description('Write the default prompts and personas, to start a pack from.')
    .argument('<dir>', 'the target folder; existing files are never overwritten')
    .action((dir: string) => perform(async () => (await import('./spec-init.ts')).initSpec(dir)));
}
