import colors from 'picocolors';
import { SETTINGS_PATH } from '../../domain/project/settings.ts';
import { type Choice, isWritten, whyNoTestsRun } from '../../domain/recipe/candidates.ts';
import { describeTool, RECIPE_PARTS, type RecipePart, SERVICE_KINDS } from '../../domain/recipe/recipe.ts';
import { describeService } from '../../domain/recipe/services.ts';
import { failureOf, type RecipeTrial } from '../../domain/recipe/trial.ts';
import { pinningSettings } from '../../domain/recipe/written.ts';
import { oneLine, printable } from '../../domain/text/clip.ts';

const SHOWN_LINES = 40;

export const hasPassed = (trial: RecipeTrial): boolean => trial.check?.record.exitCode === 0 && !whyNoTestsRun(trial);

export function toJson({ chosen, rejected }: Choice, notes: string[]): object {
  const { recipe, check, failedSetup } = chosen;
  const tools = chosen.tools.filter(({ name }) => !(SERVICE_KINDS as readonly string[]).includes(name));
  return {
    setup: recipe.setup ?? null,
    check: recipe.check ?? null,
    tools: { ...recipe.tools, ...Object.fromEntries(tools.map(({ name, version }) => [name, version])) },
    services: recipe.services.map(({ kind }) => kind),
    exit_code: check?.record.exitCode ?? null,
    tests: check?.tests?.counts ?? null,
    env: recipe.env,
    sources: recipe.sources,
    problem: whyNoTestsRun(chosen) ?? null,
    notes: [...notes, ...chosen.notes],
    failed_setup: failedSetup ?? null,
    output: check?.record.output ?? null,
    settings: pinningSettings(recipe),
    rejected: rejected.map((trial) => ({
      setup: trial.recipe.setup ?? null,
      check: trial.recipe.check ?? null,
      problem: whyNoTestsRun(trial) ?? null,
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
  if (!check.tests) return `${outcome}. No individual tests were recognised in its output.`;
  const { passed, failed, skipped } = check.tests.counts;
  return `${outcome}: ${passed} passed, ${failed} failed, ${skipped} skipped.`;
}

export function describeChoice({ chosen, rejected }: Choice, detectionNotes: string[]): string {
  const { recipe } = chosen;
  const passedOver = rejected.map((trial) => {
    const from = trial.recipe.sources.check ?? trial.recipe.sources.setup;
    return `The recipe from ${from} was skipped: ${whyNoTestsRun(trial) ?? 'another ran the tests as well or better'}.`;
  });
  const notes = [...detectionNotes, ...passedOver, ...chosen.notes];
  const failed = [chosen.failedSetup, chosen.check?.record].flatMap((record) => (record?.exitCode ? record : []));
  const outputs = failed.map((record) => {
    const title = `Last lines of output from ${record === chosen.failedSetup ? 'setup' : 'the check'}`;
    return section(title, record.output.split('\n').slice(-SHOWN_LINES).join('\n'));
  });
  const isPinned = isWritten(recipe, 'check') && (isWritten(recipe, 'setup') || !recipe.setup);
  const isWorthPinning = !isPinned && Boolean(recipe.check) && !whyNoTestsRun(chosen);
  return [
    partsOf(chosen).join('\n'),
    ...(notes.length ? [section('Notes', notes.join('\n'))] : []),
    ...outputs,
    ...(isWorthPinning ? [section(`To pin this recipe, put it in ${SETTINGS_PATH}`, pinningSettings(recipe))] : []),
    verdictOf(chosen),
  ].join('\n\n');
}
