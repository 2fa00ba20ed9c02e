import { fromEcosystems } from '../../domain/ecosystems/index.ts';
import { type LintResult, readFailure } from '../../domain/evidence/lint.ts';
import { REPOSITORY_COMMAND, recordOf } from '../../domain/execution/sandbox.ts';
import { strictly } from '../../domain/execution/strict-shell.ts';
import { offlineWithoutHosts } from '../../domain/network/package-managers.ts';
import { clipMiddle } from '../../domain/text/clip.ts';
import { fetchesPrivately } from '../../workspace/prepare.ts';
import type { EvidenceContext } from '../context.ts';
import type { CheckSubject } from './clean-check.ts';
import type { Side } from './side.ts';

/** Findings are compared from this much output, since a base may have thousands. */
const READ_BYTES = 2_000_000;
/** The shell's exit codes for a program that it cannot run. */
const NOT_EXECUTABLE = [126, 127];
const NOT_INSTALLED =
  /: (command )?not found$|No module named|no such command: `|is not installed for the toolchain|^npm (ERR!|error) (code E|could not determine)|An unexpected error has occurred/m;

const FIRST_ON_PATH = fromEcosystems(({ sandbox }) => sandbox?.lintPath).map((folder) => `$HOME/${folder}`);

async function runLinters(
  context: EvidenceContext,
  side: Side,
  commands: string[],
  subject: CheckSubject,
): Promise<LintResult[]> {
  const { disk, signal } = context;
  const { plan, isOutdated } = await side.install();
  const hosts = plan.workingHosts;
  let paths: string[] | undefined;
  const listPaths = async (): Promise<string[]> => {
    paths ??= (await disk.store.list(side.files.tree)).map(({ path }) => path);
    return paths;
  };
  return disk.use({ name: 'lint', snapshot: side.files, plan, signal }, async (workspace) => {
    await workspace.markDirty();
    const shell = workspace.shell.withVariables(side.recipe.env);
    const git = (script: string): Promise<unknown> => shell.runPlain({ ...REPOSITORY_COMMAND, script, signal });
    // Linters ask git which files there are, and whether a formatter has changed them.
    await git('git add -A');
    const results: LintResult[] = [];
    for (const command of commands) {
      const outcome = await shell.run({
        script: `PATH=${FIRST_ON_PATH.join(':')}:$PATH; ${strictly(command).script}`,
        env: offlineWithoutHosts(hosts),
        label: { title: `Lint, on ${subject.name}`, command, isStored: true },
        timeoutMs: plan.timeoutMs,
        keepBytes: READ_BYTES,
        hosts,
        signal,
      });
      signal.throwIfAborted();
      const { exitCode, output } = recordOf(command, outcome);
      const isHindered = isOutdated || outcome.notices.length > 0;
      const isMissing = NOT_EXECUTABLE.includes(exitCode) || NOT_INSTALLED.test(output);
      const failure = exitCode ? readFailure(output, await listPaths()) : undefined;
      results.push({
        command,
        exitCode,
        output: clipMiddle(output, REPOSITORY_COMMAND.keepBytes),
        findings: failure?.findings ?? [],
        problem: outcome.notices[0] ?? failure?.problem,
        couldNotRun: exitCode !== 0 && (isHindered || isMissing),
        isHindered,
      });
      if (command !== commands.at(-1)) await git('git checkout -q .');
    }
    return results;
  });
}

/** Runs linters on a clean copy of one side. Only passes are reused by other owners. */
export async function lintSide(
  context: EvidenceContext,
  side: Side,
  commands: string[],
  subject: CheckSubject,
): Promise<LintResult[]> {
  if (!commands.length) return [];
  const { disk, cache, owner, signal } = context;
  const { env, setup, lintSetup } = side.recipe;
  const { tools } = await disk.provide(side, signal);
  const inputs = {
    tree: side.files.tree,
    commands,
    env,
    setup,
    lintSetup,
    tools,
    isPrivate: fetchesPrivately(side.plan),
  };
  const key = { kind: 'tree_lint', inputs } as const;
  const stored = await cache.find(key);
  if (stored && (stored.owner === owner || stored.results.every(({ exitCode }) => exitCode === 0)))
    return stored.results;
  const results = await runLinters(context, side, commands, subject);
  await cache.save(key, { owner, results });
  return results;
}
