import colors from 'picocolors';
import type { LintResult } from '../../domain/evidence/lint.ts';
import { describeNotRun, leftOutTests } from '../../domain/evidence/not-run.ts';
import { SETTINGS_PATH } from '../../domain/project/settings.ts';
import { type Choice, isWritten, whyNoTestsRun } from '../../domain/recipe/candidates.ts';
import { describeTool, RECIPE_PARTS, type RecipePart, SERVICE_KINDS } from '../../domain/recipe/recipe.ts';
import { describeService } from '../../domain/recipe/services.ts';
import { failureOf, type RecipeTrial } from '../../domain/recipe/trial.ts';
import { pinningSettings } from '../../domain/recipe/written.ts';
import { oneLine, printable } from '../../domain/text/clip.ts';

const SHOWN_LINES = 40;
const ENDING_LINES = 5;

export const hasPassed = (trial: RecipeTrial): boolean =>
  trial.check?.record.exitCode === 0 && !trial.failedSetup && !whyNoTestsRun(trial);

/** What `pullhand check` has found. */
export interface Checked extends Choice {
  notes: string[];
  lint: LintResult[];
}

const problemOf = (trial: RecipeTrial): string | undefined =>
  whyNoTestsRun(trial) ?? (trial.failedSetup && 'its `setup` failed, though some tests ran');

function whyLost(trial: RecipeTrial): string {
  const exitCode = trial.check?.record.exitCode;
  return (
    problemOf(trial) ??
    (exitCode
      ? `its check ended with exit code ${exitCode}, for a reason other than a test`
      : 'another ran the tests as well or better')
  );
}

export function toJson({ chosen, rejected, notes, lint }: Checked): object {
  const { recipe, check, failedSetup } = chosen;
  const tools = chosen.tools.filter(({ name }) => !(SERVICE_KINDS as readonly string[]).includes(name));
  return {
    setup: recipe.setup ?? null,
    check: recipe.check ?? null,
    lint: recipe.lint ?? null,
    linters: lint.map(({ command, exitCode, couldNotRun }) => ({ command, exit_code: couldNotRun ? null : exitCode })),
    not_run: leftOutTests(recipe, check),
    tools: { ...recipe.tools, ...Object.fromEntries(tools.map(({ name, version }) => [name, version])) },
    services: recipe.services.map(({ kind }) => kind),
    exit_code: check?.record.exitCode ?? null,
    tests: check?.tests?.counts ?? null,
    env: recipe.env,
    sources: recipe.sources,
    problem: problemOf(chosen) ?? null,
    notes: [...notes, ...chosen.notes],
    failed_setup: failedSetup ?? null,
    output: check?.record.output ?? null,
    settings: pinningSettings(recipe),
    rejected: rejected.map((trial) => ({
      setup: trial.recipe.setup ?? null,
      check: trial.recipe.check ?? null,
      problem: whyLost(trial),
      output: failureOf(trial)?.output ?? null,
    })),
  };
}

const indented = (text: string): string => printable(text).trimEnd().replace(/^/gm, '  ');
const section = (title: string, body: string): string => `${colors.bold(title)}\n${indented(body)}`;

function partsOf({ recipe, tools }: RecipeTrial): string[] {
  const contents: Record<RecipePart, string | undefined> = {
    tools: tools.map(describeTool).join('\n'),
    services: recipe.services.map(describeService).join('\n'),
    env: Object.entries(recipe.env)
      .map(([name, value]) => `${name}=${value}`)
      .join('\n'),
    setup: recipe.setup,
    check: recipe.check,
    lint: recipe.lint,
  };
  return RECIPE_PARTS.map((part) => {
    const source = recipe.sources[part];
    const title = source && contents[part] ? `${part}, from ${oneLine(source, 300)}` : part;
    return contents[part] ? section(title, contents[part]) : `${colors.bold(part)}: none`;
  });
}

function verdictOf(trial: RecipeTrial): string {
  const { check } = trial;
  const problem = whyNoTestsRun(trial);
  if (problem || !check) {
    const next = `Write \`setup\` and \`check\` in ${SETTINGS_PATH}, commit, and run this again.`;
    return `${colors.red(`No test ran: ${problem ?? 'the settings turn the check off'}.`)} ${next}`;
  }
  const { exitCode } = check.record;
  const outcome =
    exitCode === 0 ? colors.green('The check passed') : colors.red(`The check failed (exit code ${exitCode})`);
  const setup = trial.failedSetup ? ` ${colors.red('But `setup` failed, so some tests may be missing.')}` : '';
  if (!check.tests) return `${outcome}.${setup} No individual tests were recognised in its output.`;
  const { passed, failed, skipped } = check.tests.counts;
  return `${outcome}: ${passed} passed, ${failed} failed, ${skipped} skipped.${setup}`;
}

/** Says what a recipe ran, why it lost, and how its failing command ended. */
export function describeRejected(trial: RecipeTrial): string {
  const { check, setup, sources } = trial.recipe;
  const failure = failureOf(trial);
  const ending = failure?.output.split('\n').slice(-ENDING_LINES) ?? [];
  const title = `The recipe from ${oneLine(sources.check ?? sources.setup ?? '', 300)} was skipped: ${whyLost(trial)}`;
  return section(title, [`$ ${oneLine(failure?.command ?? check ?? setup ?? '', 300)}`, ...ending].join('\n'));
}

function describeLinter({ command, exitCode, output, couldNotRun }: LintResult): string {
  if (exitCode === 0) return `passed   ${command}`;
  const ending = indented(output.split('\n').slice(-ENDING_LINES).join('\n'));
  return `${couldNotRun ? 'not run' : 'FAILED '}  ${command}\n${ending}`;
}

function lintVerdictOf(lint: LintResult[]): string {
  const { length } = lint.filter(({ exitCode, couldNotRun }) => exitCode !== 0 && !couldNotRun);
  return length ? ` ${colors.red(`${length} ${length === 1 ? 'linter fails' : 'linters fail'}.`)}` : '';
}

export function describeChoice({ chosen, rejected, lint, notes: detectionNotes }: Checked): string {
  const { recipe } = chosen;
  const notes = [...detectionNotes, ...chosen.notes];
  const notRun = leftOutTests(recipe, chosen.check).map(describeNotRun);
  const failed = [chosen.failedSetup, chosen.check?.record].flatMap((record) => (record?.exitCode ? record : []));
  const outputs = failed.map((record) => {
    const title = `Last lines of output from ${record === chosen.failedSetup ? 'setup' : 'the check'}`;
    return section(title, record.output.split('\n').slice(-SHOWN_LINES).join('\n'));
  });
  const isPinned = isWritten(recipe, 'check') && (isWritten(recipe, 'setup') || !recipe.setup);
  const isWorthPinning = !isPinned && hasPassed(chosen);
  return [
    partsOf(chosen).join('\n'),
    ...(notes.length ? [section('Notes', notes.join('\n'))] : []),
    ...rejected.map(describeRejected),
    ...(notRun.length ? [section('Not run', notRun.join('\n'))] : []),
    ...(lint.length ? [section('Linters', lint.map(describeLinter).join('\n'))] : []),
    ...outputs,
    ...(isWorthPinning ? [section(`To pin this recipe, put it in ${SETTINGS_PATH}`, pinningSettings(recipe))] : []),
    verdictOf(chosen) + lintVerdictOf(lint),
  ].join('\n\n');
}
