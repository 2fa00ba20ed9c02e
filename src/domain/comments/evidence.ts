import type { Evidence } from '../artifacts.ts';
import type { LeftOut } from '../conversation.ts';
import type { CommandRecord } from '../sandbox.ts';
import { SETTINGS_PATH } from '../settings.ts';
import { codeBlock, codeSpan } from '../text/defuse.ts';
import { outputOf, paragraphs } from './parts.ts';

export const FAILING_WARNING = '> [!WARNING]\n> The check fails with this change. Its output is below.';

export const isFailing = (evidence: Evidence | undefined): boolean => Boolean(evidence?.change.exitCode);

const outcome = ({ exitCode }: CommandRecord): string =>
  exitCode === 0 ? '✅ passed' : `❌ failed (exit code ${exitCode})`;

/** Only what Pullhand itself ran and saw. */
export function evidenceSection(evidence: Evidence | undefined): string {
  if (!evidence) {
    return `### Check\n\nNothing was checked: no test command is known for this repository. Set \`check\` in \`${SETTINGS_PATH}\`.`;
  }
  const { base, change, commit, failedSetup } = evidence;
  return paragraphs(
    '### Check',
    'Pullhand ran this, each time on a clean copy:',
    codeBlock(change.command, 2000, 'sh'),
    `| On | Result |\n| --- | --- |\n| The base, ${commit.slice(0, 7)} | ${outcome(base)} |\n| This change | ${outcome(change)} |`,
    outputOf('Output on the base', base),
    outputOf('Output on this change', change),
    failedSetup &&
      `Setting up had failed: ${codeSpan(failedSetup.command)} ended with exit code ${failedSetup.exitCode}.`,
    failedSetup && outputOf('Output of the set-up', failedSetup),
  );
}

export function leftOutSection(leftOut: LeftOut[]): string | undefined {
  if (!leftOut.length) return undefined;
  const rows = leftOut.slice(0, 20).map(({ path, reason }) => `- ${codeSpan(path)}: ${reason}.`);
  return `These were changed in the workspace, but could not be published:\n\n${rows.join('\n')}`;
}
