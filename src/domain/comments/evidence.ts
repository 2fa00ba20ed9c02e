import type { LeftOut } from '../agent/conversation.ts';
import type { CommandRecord } from '../execution/sandbox.ts';
import { SETTINGS_PATH } from '../project/settings.ts';
import type { Evidence, RunRecipe } from '../run/artifacts.ts';
import { codeBlock, codeSpan } from '../text/defuse.ts';
import { outputOf, paragraphs } from './parts.ts';
import { recipeDetails, toolsLine } from './recipe.ts';

export const FAILING_WARNING = '> [!WARNING]\n> The check fails with this change. Its output is below.';

export const isFailing = (evidence: Evidence | undefined): boolean => Boolean(evidence?.change.exitCode);

const outcome = ({ exitCode }: CommandRecord): string =>
  exitCode === 0 ? '✅ passed' : `❌ failed (exit code ${exitCode})`;

function proof(base: CommandRecord, testsOnly: CommandRecord): string {
  const lead = "With only this change's test files on the base, the check";
  if (testsOnly.exitCode === 0) return `⚠️ ${lead} passed too: the tests do not fail without the fix.`;
  if (base.exitCode === 0) return `${lead} failed: the tests fail without the fix.`;
  return `${lead} failed without the fix. The base fails by itself too, so compare the two outputs.`;
}

/** Only what Pullhand itself ran and saw. */
export function evidenceSection(evidence: Evidence | undefined, recipe?: RunRecipe): string {
  if (!evidence) {
    return `### Check\n\nNothing was checked: no test command is known for this repository, or its \`sequence\` has no check. See \`${SETTINGS_PATH}\`.`;
  }
  const { base, change, commit, testsOnly, failedSetup, unrepeatableSetup, services = [] } = evidence;
  return paragraphs(
    '### Check',
    `Pullhand ran this, each time on a clean copy${services.map((name) => ` and a fresh ${codeSpan(name)}`).join('')}:`,
    codeBlock(change.command, 2000, 'sh'),
    `| On | Result |\n| --- | --- |\n| The base, ${commit.slice(0, 7)} | ${outcome(base)} |\n| This change | ${outcome(change)} |`,
    toolsLine(recipe),
    unrepeatableSetup &&
      "⚠️ `setup` ran on the base only, since it does not work without its network. Whatever it builds is the base's.",
    testsOnly && proof(base, testsOnly),
    outputOf('Output on the base', base),
    testsOnly && outputOf('Output with only the test files', testsOnly),
    outputOf('Output on this change', change),
    failedSetup &&
      `Setting up had failed: ${codeSpan(failedSetup.command)} ended with exit code ${failedSetup.exitCode}.`,
    failedSetup && outputOf('Output of the set-up', failedSetup),
    recipeDetails(recipe),
  );
}

export function leftOutSection(leftOut: LeftOut[]): string | undefined {
  if (!leftOut.length) return undefined;
  const rows = leftOut.slice(0, 20).map(({ path, reason }) => `- ${codeSpan(path)}: ${reason}.`);
  return `These were changed in the workspace, but could not be published:\n\n${rows.join('\n')}`;
}
