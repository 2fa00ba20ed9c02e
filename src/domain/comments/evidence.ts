// Renders the evidence as Markdown. It shows only what Pullhand itself ran, never what an agent claims.
import type { LeftOut } from '../agent/conversation.ts';
import type { Evidence, Excerpt, Findings, ReportList } from '../evidence/evidence.ts';
import { describeNotRun } from '../evidence/not-run.ts';
import { searchSummary } from '../evidence/search-summary.ts';
import { ownPartOf, parentOf } from '../evidence/test-names.ts';
import { headlineOf, MARKS, verdictOf } from '../evidence/verdict.ts';
import type { CommandRecord } from '../execution/sandbox.ts';
import { SETTINGS_PATH } from '../project/settings.ts';
import type { TestCounts } from '../reports/results.ts';
import type { RunRecipe } from '../run/artifacts.ts';
import { codeBlock, codeSpan, defuseLine } from '../text/defuse.ts';
import { details, paragraphs, SHARE } from './parts.ts';
import { recipeDetails, toolsLine } from './recipe.ts';
import { describeChecked } from './reproduction.ts';

/** The first line of a pull request whose check fails, in its current form and as earlier releases wrote it. */
export const FAILING_LINES = [
  '❌ **The check fails with this change.**',
  '❌ **A linter fails with this change.**',
  '> [!WARNING]\n> The check fails with this change. Its output is below.',
];

const SHOWN_NAMES = 5;
const SHOWN_NOT_RUN = 10;
/** The character limit for all command outputs together. */
const OUTPUTS_SHARE = 15_000;

type Item = string | false | 0 | undefined;

const bullets = (items: Item[]): string => items.flatMap((item) => (item ? `- ${item}` : [])).join('\n');

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Lists test names, with a parameterized test as one entry and without repeating a file or suite name. */
function named({ names, total, functions }: Excerpt): string {
  const entries = functions?.entries ?? names.map((name) => ({ name, cases: 1 }));
  const shown = entries.slice(0, SHOWN_NAMES).map(({ name, cases }, at) => {
    const isBesideLast = at > 0 && / > |::/.test(name) && parentOf(name) === parentOf(entries[at - 1]?.name ?? '');
    return codeSpan(isBesideLast ? ownPartOf(name) : name) + (cases > 1 ? ` (${cases} cases)` : '');
  });
  const more = (functions?.total ?? total) - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more} more` : '');
}

const excerpt = (names: string[] = []): Excerpt => ({ names, total: names.length });

const listed = (lead: string, excerpt: Excerpt | undefined): Item => excerpt?.total && `${lead}: ${named(excerpt)}`;

/** Lists line ranges by file. It shows more entries than `named`, because any of them may be the gap that matters. */
function placesIn({ names, total }: Excerpt): string {
  const byPath = new Map<string, string[]>();
  for (const place of names) {
    const path = place.slice(0, place.lastIndexOf(':'));
    byPath.set(path, [...(byPath.get(path) ?? []), place.slice(path.length + 1)]);
  }
  const shown = [...byPath].map(([path, lines]) => codeSpan(`${path}:${lines.join(', ')}`)).join(', ');
  return total > names.length ? `${shown} and ${total - names.length} more` : shown;
}

/** The one line that a reader must not miss. With `hasFaults`, a review has shown faults, so a pass gets no tick. */
export function verdictLine(evidence: Evidence | undefined, hasFaults = false): string {
  const [headline, more] = headlineOf(evidence);
  const next = !evidence && `Set \`check\` in \`${SETTINGS_PATH}\`, or see its \`sequence\`.`;
  if (hasFaults && verdictOf(evidence) === 'passed')
    return "The repository's own tests do not show what the review found.";
  return [MARKS[verdictOf(evidence)], `**${headline}**`, more, next].filter(Boolean).join(' ');
}

/** The heading of each list of tests, most serious first. */
const LIST_LEADS: [ReportList, string][] = [
  ['broken', '❌ **Broken**'],
  ['removed', '⚠️ **Tests removed**'],
  ['skipped', '⚠️ **Tests skipped**'],
  ['rewritten', "⚠️ **Tests rewritten** (the base's versions fail on this change)"],
];

function standardItems({ baseTestsFailure, restoredFiles, droppedCommands }: Findings): Item[] {
  const files = restoredFiles?.length ? named(excerpt(restoredFiles)) : 'the test files';
  return [
    baseTestsFailure && `⚠️ **The check fails on this change with the base's version of ${files}.**`,
    droppedCommands && listed('⚠️ **Checks dropped or loosened**', excerpt(droppedCommands)),
  ];
}

/** Says whether the change's own tests fail without the fix. */
function proofItem({ withoutFix, addedPassingAlone, claimsBehaviour }: Findings): Item {
  if (withoutFix?.failing.total) return listed('**These tests fail without the fix**', withoutFix.failing);
  if (!claimsBehaviour || withoutFix?.unable.total) return undefined;
  return listed('**No new test fails without the fix.** These pass on the base too', addedPassingAlone);
}

function notRunItem(findings: Findings | undefined): Item {
  const linters = findings?.lint?.notRun.map(
    ({ command, problem }) =>
      `${codeSpan(command)}, because it ${problem ? `stopped with ${codeSpan(problem)}` : 'could not run in the sandbox'}`,
  );
  const all = [...(findings?.notRun?.map(describeNotRun) ?? []), ...(linters ?? [])];
  const more = all.length > SHOWN_NOT_RUN ? `; and ${all.length - SHOWN_NOT_RUN} more` : '';
  return all.length > 0 && `**Not run**: ${all.slice(0, SHOWN_NOT_RUN).join('; ')}${more}.`;
}

/** Lists the findings that a maintainer would act on, most serious first. */
export function attentionList(evidence: Evidence | undefined): string {
  if (!evidence) return '';
  const { findings, failedSetup, unrepeatableSetup, withheld } = evidence;
  const compared = findings?.whyUnchecked ? undefined : findings;
  const unnoticed = compared?.lists.unnoticed;
  return bullets([
    compared?.reason && !compared.lists.broken.total && `❌ ${defuseLine(compared.reason, SHARE.line * 3)}`,
    ...LIST_LEADS.map(([list, lead]) => listed(lead, compared?.lists[list])),
    ...(compared?.lint?.failed ?? []).map(
      ({ command, newFindings: [first] }) =>
        `❌ **Lint**: ${codeSpan(command)}${first ? `, at ${codeSpan(first)}` : ''}`,
    ),
    ...(compared ? standardItems(compared) : []),
    ...(compared?.reproductions ?? []).map(describeChecked),
    withheld?.length &&
      `**Withheld**: ${withheld.join(', ')}. A run gets nothing private that the person behind it may be unable to read.`,
    failedSetup &&
      `⚠️ Setting up had failed: ${codeSpan(failedSetup.command)} ended with exit code ${failedSetup.exitCode}.`,
    unrepeatableSetup &&
      "⚠️ `setup` ran on the base only, because it needs network access that the check does not have. The check used the base's dependencies and build output. The output of `setup` names the host to add to `network`.",
    compared && proofItem(compared),
    unnoticed?.total && `**Not covered**: the tests still pass with these lines reverted: ${placesIn(unnoticed)}`,
    notRunItem(findings),
  ]);
}

function resultsTable({ base, change, commit, findings }: Evidence, published: string | undefined): string {
  const { comparedWith, counts = {} } = findings ?? {};
  const hasCounts = Boolean(counts.base ?? counts.change);
  const row = (cells: (string | number)[]): string => `| ${cells.slice(0, hasCounts ? undefined : 2).join(' | ')} |`;
  const result = (on: string, { exitCode }: CommandRecord, tests: TestCounts | undefined): string =>
    row([
      on,
      exitCode === 0 ? 'passed' : `failed (exit code ${exitCode})`,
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

/** When no individual test is recognised, reports the exit code of the check with only the change's test files. */
function unnamedProof({ base, testsOnly, findings }: Evidence): Item {
  if (!testsOnly || findings?.withoutFix) return undefined;
  const lead = "With only this change's test files on the base, the check";
  if (testsOnly.exitCode === 0) return `${lead} passes too.`;
  return `${lead} fails${base.exitCode === 0 ? '' : ', as it does on the base alone'}. See its output for whether any test ran.`;
}

/** Lists the findings that need no action. */
export function remarkList(evidence: Evidence): string {
  const { findings } = evidence;
  if (!findings) return bullets([unnamedProof(evidence)]);
  const { lists, counts, problems = [], reason, withoutFix, skippedHere, whyUnchecked } = findings;
  const areAddedNamed = Boolean(proofItem(findings) || withoutFix?.unable.total);
  return bullets([
    !counts.change && !whyUnchecked && 'No individual tests were recognised, so the result is based on the exit code.',
    !reason &&
      problems.length &&
      `Some tests could not be identified. ${defuseLine(problems.join(' '), SHARE.line * 3)}`,
    listed('Flaky (both failed and passed)', lists.flaky),
    listed('Already failing on the base', lists.already_failing),
    listed('Fixed', lists.fixed),
    lists.added.total > 0 && (areAddedNamed || findings.addedPassingAlone?.total)
      ? `${counted(lists.added.total, 'test')} added.`
      : listed('Added', lists.added),
    !areAddedNamed && listed('These new tests pass on the base too', findings.addedPassingAlone),
    listed('New, and skipped on this machine', skippedHere),
    listed(
      'These tests cannot build or load without the change, so they say nothing about the old code',
      withoutFix?.unable,
    ),
    listed('Run on the base only, since nothing in them refers to what changed', excerpt(findings.unaffected)),
    listed('Lint passes', excerpt(findings.lint?.passed)),
    listed('These linters fail on the base too, and find nothing new', excerpt(findings.lint?.alreadyFailing)),
    unnamedProof(evidence),
    searchSummary(findings),
  ]);
}

/** Renders each distinct, non-empty output as a collapsed section. */
function outputs({ base, change, testsOnly, failedSetup, unrepeatableSetup, findings }: Evidence): string[] {
  const titled = Object.entries({
    'on this change': change,
    'on the base': base,
    'with only the test files': testsOnly,
    "with the base's tests and checks": findings?.baseTestsFailure,
    'of lint': findings?.lint?.failed[0],
    'of setup': failedSetup ?? unrepeatableSetup,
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
  const { change, services = [] } = evidence;
  return paragraphs(
    '### Check',
    resultsTable(evidence, published),
    remarkList(evidence),
    `Pullhand ran this, each time on a clean copy${services.map((name) => ` and a fresh ${codeSpan(name)}`).join('')}:`,
    codeBlock(change.command, 2000, 'sh'),
    toolsLine(recipe),
    ...outputs(evidence),
    recipeDetails(recipe),
  );
}

/** Renders all of the evidence, without a builder's summary. */
export const evidenceReport = (
  evidence: Evidence | undefined,
  options: Parameters<typeof evidenceSection>[1],
): string => paragraphs(verdictLine(evidence), attentionList(evidence), evidenceSection(evidence, options));

export function leftOutSection(leftOut: LeftOut[]): string | undefined {
  if (!leftOut.length) return undefined;
  const rows = leftOut.slice(0, 20).map(({ path, reason }) => `- ${codeSpan(path)}: ${reason}.`);
  return `These changes in the workspace could not be published:\n\n${rows.join('\n')}`;
}
