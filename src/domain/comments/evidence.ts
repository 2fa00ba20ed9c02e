// Only what Pullhand itself ran and saw.
import type { LeftOut } from '../agent/conversation.ts';
import {
  altersTests,
  type Evidence,
  type Excerpt,
  type Findings,
  hasPassed,
  type ReportList,
} from '../evidence/evidence.ts';
import type { CommandRecord } from '../execution/sandbox.ts';
import { SETTINGS_PATH } from '../project/settings.ts';
import type { TestCounts } from '../reports/results.ts';
import type { RunRecipe } from '../run/artifacts.ts';
import { codeBlock, codeSpan, defuseLine } from '../text/defuse.ts';
import { details, paragraphs, SHARE } from './parts.ts';
import { recipeDetails, toolsLine } from './recipe.ts';

export const FAILING_WARNING = '> [!WARNING]\n> The check fails with this change. Its output is below.';

const WITH_ONLY_TESTS = "With only this change's test files on the base, the check";

const SHOWN_NAMES = 5;
/** Of all the outputs together. */
const OUTPUTS_SHARE = 15_000;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function named({ names, total }: Excerpt): string {
  const shown = names.slice(0, SHOWN_NAMES).map(codeSpan).join(', ');
  return total > SHOWN_NAMES ? `${shown} and ${total - SHOWN_NAMES} more` : shown;
}

/** The one line that a reader must not miss. */
export function verdictLine(evidence: Evidence | undefined): string {
  if (!evidence)
    return `⚠️ **Nothing was checked:** no test command is known for this repository, or its \`sequence\` has no check. See \`${SETTINGS_PATH}\`.`;
  if (!hasPassed(evidence)) return FAILING_WARNING;
  const { change, unrepeatableSetup } = evidence;
  const passes = change.exitCode === 0 ? 'The check passes' : 'No further test fails';
  if (altersTests(evidence)) return `⚠️ **${passes}, but this change alters tests that the base has.**`;
  if (unrepeatableSetup) return `⚠️ **${passes}, but the check may not have seen all of this change.**`;
  const counts = evidence.findings?.counts.change;
  if (counts && counts.passed + counts.failed === 0) return '⚠️ **The check passes, but it ran no test.**';
  if (change.exitCode === 0) return '✅ **The check passes.**';
  return '✅ **This change breaks no test.** The check still fails, on tests that fail without it too.';
}

/** The worst first. */
const LIST_LEADS: [ReportList, string][] = [
  ['broken', '❌ **Broken**'],
  ['removed', '⚠️ **Tests removed**'],
  ['skipped', '⚠️ **Tests now skipped**'],
  ['rewritten', '⚠️ **Tests rewritten**, which fail on this change as the base has them'],
  ['flaky', '**Flaky**, which failed and then passed'],
  ['already_failing', '**Already failing**'],
  ['unnoticed', '**No test notices** when these lines are taken back'],
];

/** What needs a reviewer's eye. */
export function attentionList(evidence: Evidence | undefined): string {
  if (!evidence) return '';
  const { findings, failedSetup, unrepeatableSetup, testsOnly } = evidence;
  const lists = LIST_LEADS.map(
    ([list, lead]) => findings?.lists[list].total && `${lead}: ${named(findings.lists[list])}`,
  );
  const weak = findings?.addedPassingAlone;
  const items = [
    findings?.reason && !findings.lists.broken.total && `❌ ${defuseLine(findings.reason, SHARE.line * 3)}`,
    findings?.baseTestsFailure && '⚠️ The test files as the base has them fail on this change.',
    ...lists,
    weak?.total && `**New tests that pass without the rest of the change**: ${named(weak)}`,
    !weak && testsOnly?.exitCode === 0 && `${WITH_ONLY_TESTS} passed too: the tests do not fail without the fix.`,
    failedSetup &&
      `⚠️ Setting up had failed: ${codeSpan(failedSetup.command)} ended with exit code ${failedSetup.exitCode}.`,
    unrepeatableSetup &&
      "⚠️ `setup` ran on the base only, since it does not work without its network. The dependencies, and whatever it builds, are the base's. `network: [registries]` lets it install.",
  ];
  return items.flatMap((item) => (item ? `- ${item}` : [])).join('\n');
}

function resultsTable({ base, change, commit, findings }: Evidence, published: string | undefined): string {
  const { comparedWith, counts = {} } = findings ?? {};
  const hasCounts = Boolean(counts.base ?? counts.change);
  const row = (cells: (string | number)[]): string => `| ${cells.slice(0, hasCounts ? undefined : 2).join(' | ')} |`;
  const result = (on: string, { exitCode }: CommandRecord, tests: TestCounts | undefined): string =>
    row([
      on,
      exitCode === 0 ? '✅ passed' : `❌ failed (exit code ${exitCode})`,
      ...[tests?.passed, tests?.failed, tests?.skipped].map((count) => count ?? '?'),
    ]);
  const before = comparedWith && !comparedWith.branch ? 'This pull request before the change' : 'The base';
  return [
    row(['On', 'The command', 'Passed', 'Failed', 'Skipped']),
    row(['---', '---', '---:', '---:', '---:']),
    result(`${before}, ${(comparedWith?.commit ?? commit).slice(0, 7)}`, base, counts.base),
    result(`This change${published ? `, ${published.slice(0, 7)}` : ''}`, change, counts.change),
  ].join('\n');
}

function proof({ base, testsOnly, findings }: Evidence): string | undefined {
  if (!testsOnly) return undefined;
  const { addedPassingAlone, lists } = findings ?? {};
  if (addedPassingAlone && lists) {
    const failing = lists.added.total - addedPassingAlone.total;
    return `With only this change's test files on the base, ${failing} of ${counted(lists.added.total, 'new test')} failed without the fix.`;
  }
  if (testsOnly.exitCode === 0) return undefined;
  if (base.exitCode === 0) return `${WITH_ONLY_TESTS} failed: the tests fail without the fix.`;
  return `${WITH_ONLY_TESTS} failed without the fix. The base fails by itself too, so compare the two outputs.`;
}

function findingLines({ lists, counts, unnoticedSearch }: Findings): (string | false)[] {
  const { tried = 0, leftOut = 0 } = unnoticedSearch ?? {};
  const noticed = `${tried - lists.unnoticed.total} of ${counted(tried, 'part')} of the change`;
  return [
    !counts.change && 'No single test was recognised, so the exit code decides.',
    lists.fixed.total > 0 && `Fixed: ${named(lists.fixed)}.`,
    lists.added.total > 0 && `Added: ${named(lists.added)}.`,
    tried > 0 && `The tests notice ${noticed}.`,
    leftOut > 0 && `${counted(leftOut, 'part')} lay past the limits of that search, and went untried.`,
  ];
}

/** Folded, with none twice and none empty. */
function outputs({ base, change, testsOnly, failedSetup, unrepeatableSetup, findings }: Evidence): string[] {
  const titled = Object.entries({
    'on this change': change,
    'on the base': base,
    'with only the test files': testsOnly,
    "with the base's test files": findings?.baseTestsFailure,
    'of the set-up': failedSetup ?? unrepeatableSetup,
  });
  const titles = new Map<string, string[]>();
  for (const [title, record] of titled) {
    const output = record?.output.trim();
    if (output) titles.set(output, [...(titles.get(output) ?? []), title]);
  }
  const share = Math.min(SHARE.output, Math.floor(OUTPUTS_SHARE / titles.size));
  return [...titles].map(([output, each]) => details(`Output ${each.join(', and ')}`, codeBlock(output, share)));
}

/** `published` is the commit that holds the checked files. */
export function evidenceSection(
  evidence: Evidence | undefined,
  { recipe, published }: { recipe?: RunRecipe; published?: string },
): string | undefined {
  if (!evidence) return undefined;
  const { change, findings, services = [] } = evidence;
  const lines = [...(findings ? findingLines(findings) : []), proof(evidence)];
  return paragraphs(
    '### Check',
    resultsTable(evidence, published),
    lines.flatMap((line) => (line ? `- ${line}` : [])).join('\n'),
    `Pullhand ran this, each time on a clean copy${services.map((name) => ` and a fresh ${codeSpan(name)}`).join('')}:`,
    codeBlock(change.command, 2000, 'sh'),
    toolsLine(recipe),
    ...outputs(evidence),
    recipeDetails(recipe),
  );
}

export function leftOutSection(leftOut: LeftOut[]): string | undefined {
  if (!leftOut.length) return undefined;
  const rows = leftOut.slice(0, 20).map(({ path, reason }) => `- ${codeSpan(path)}: ${reason}.`);
  return `These were changed in the workspace, but could not be published:\n\n${rows.join('\n')}`;
}
