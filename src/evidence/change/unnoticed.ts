// Reverts the change's parts one at a time, and reports those that no test fails without.
import { testsOf } from '../../domain/evidence/compare.ts';
import type { Findings, TestReport, UnnoticedSearch } from '../../domain/evidence/evidence.ts';
import { hunksOf, linesOf, placeOf, reverted } from '../../domain/evidence/hunks.ts';
import { didNotBuild } from '../../domain/evidence/missing-names.ts';
import { type EditedFile, type Part, Parts } from '../../domain/evidence/parts.ts';
import { wasStopped } from '../../domain/reports/check-run.ts';
import type { TestResult } from '../../domain/reports/results.ts';
import { type Compared, mixtureOf, type Replacement } from './change.ts';
import type { ChangedFile } from './changed-files.ts';
import { namesInTests, outcomesOn, passAlone, passingTests, runWithoutFix } from './without-fix.ts';

/** The most parts that are tried. A longer list would not help a reviewer. */
const MAX_PARTS = 25;
const MAX_FILES = 200;
const MAX_HUNKS = 2000;

type Answer = 'noticed' | 'unnoticed' | 'inconclusive' | 'joined';

interface Result {
  answer: Answer;
  failing: TestResult[];
  isPartial: boolean;
}

const NO_ANSWER: Result = { answer: 'inconclusive', failing: [], isPartial: false };

interface Options {
  findings: Findings;
  report: TestReport;
  deadline: AbortSignal;
  /** The missing names on which the base itself crashes. */
  crashes?: ReadonlySet<string>;
}

async function editedFileOf({ store }: Compared, { path, before, after, mixed }: ChangedFile): Promise<EditedFile[]> {
  if ([before, after].some((version) => version && version.text === undefined)) return [];
  const texts = { before: mixed?.withOnlyJudges ?? before?.text ?? '', after: after?.text ?? '' };
  if (before && after) {
    const old = mixed ? await store.writeBlob(Buffer.from(texts.before, 'latin1')) : before.sha;
    return [{ path, ...texts, hunks: hunksOf(await store.diffBlobs(old, after.sha)) }];
  }
  const whole = (text: string): { start: number; count: number } => ({
    start: text ? 1 : 0,
    count: linesOf(text).length,
  });
  return [{ path, ...texts, hunks: [{ before: whole(texts.before), after: whole(texts.after) }] }];
}

class Search {
  readonly answers = new Map<Part, Answer>();
  readonly #change: Compared;
  readonly #edited: EditedFile[];
  readonly #parts: Parts;
  readonly #options: Options;
  readonly #namesInTests: Set<string>;

  constructor(change: Compared, edited: EditedFile[], parts: Parts, options: Options) {
    this.#change = change;
    this.#edited = edited;
    this.#parts = parts;
    this.#options = options;
    this.#namesInTests = namesInTests(change);
  }

  #hasNoticedAnyOf(edits: Part): boolean {
    return [...this.answers].some(
      ([part, answer]) => answer === 'noticed' && part.some((edit) => edits.includes(edit)),
    );
  }

  #replacementsFor(edits: Part): Replacement[] {
    return this.#edited.flatMap(({ path, before, after }) => {
      const own = [...new Set(edits)].filter((edit) => edit.path === path);
      const file = own.length ? this.#change.files.all.find((each) => each.path === path) : undefined;
      if (!file) return [];
      return { file, version: file.before, text: file.before && file.after && reverted(before, after, own) };
    });
  }

  /** Runs these tests, or all of them, with the edits reverted. */
  async #ask(edits: Part, tests: TestResult[] | undefined): Promise<Result> {
    const { deadline, report, crashes } = this.#options;
    const change = this.#change;
    const mixture = await mixtureOf(change, 'change', this.#replacementsFor(edits), 'the change without a part of it');
    const outcomes = await outcomesOn(
      change,
      'change',
      { ...mixture, signal: deadline },
      tests,
      (name) => crashes?.has(name) ?? false,
    );
    const { run, unable } = outcomes;
    const failing = outcomes.failing.filter(({ name }) => !report.flaky.includes(name));
    function answer(): Answer {
      if (failing.length || wasStopped(run)) return 'noticed';
      if (testsOf(change.runs.change).length) return unable.length ? 'inconclusive' : 'unnoticed';
      if (run.record.exitCode === 0) return 'unnoticed';
      return didNotBuild(run) ? 'inconclusive' : 'noticed';
    }
    return { answer: answer(), failing, isPartial: run.isPartial };
  }

  /**
   * Runs the tests that distinguish the change from the base, with the part reverted. Returns the reverted edits if the
   * whole suite must still confirm that no test fails.
   */
  async #askFirst(part: Part, tests: TestResult[] | undefined): Promise<Part | undefined> {
    const need = this.#parts.isNeededBy(part, this.#namesInTests);
    let edits = part;
    let result = need ? NO_ANSWER : await this.#ask(edits, tests);
    const larger = this.#parts.withCompanions(part);
    // The part cannot be reverted alone, and belongs with a part that a test covers.
    if (result.answer === 'inconclusive' && this.#hasNoticedAnyOf(larger)) return void this.answers.set(part, 'joined');
    const mayBuild = larger.length > part.length && this.#parts.isNeededBy(larger, this.#namesInTests) !== 'tests';
    if (result.answer === 'inconclusive' && mayBuild) {
      edits = larger;
      result = await this.#ask(edits, tests);
    }
    if (result.answer === 'unnoticed' && result.isPartial) return edits;
    this.answers.set(part, result.answer);
    return undefined;
  }

  /**
   * Runs the whole suite with all undecided parts reverted. A pass confirms them all; a failure is narrowed down by
   * part.
   */
  async #confirm(open: Map<Part, Part>): Promise<void> {
    if (!open.size) return;
    const { answer, failing } = await this.#ask([...open.values()].flat(), undefined);
    if (answer === 'unnoticed' || open.size === 1) {
      for (const part of open.keys()) this.answers.set(part, answer);
      return;
    }
    const { size } = open;
    for (const [part, edits] of failing.length && (await passAlone(this.#change, failing)) ? open : []) {
      if ((await this.#ask(edits, failing)).answer !== 'noticed') continue;
      this.answers.set(part, 'noticed');
      open.delete(part);
    }
    if (open.size < size) return this.#confirm(open);
    for (const entry of open) await this.#confirm(new Map([entry]));
  }

  async run(parts: Part[], tests: TestResult[] | undefined): Promise<void> {
    const open = new Map<Part, Part>();
    const isNeeded = (part: Part): number => Number(this.#parts.isNeededBy(part, this.#namesInTests) !== undefined);
    for (const part of parts.toSorted((one, other) => isNeeded(one) - isNeeded(other))) {
      const edits = await this.#askFirst(part, tests);
      if (edits) open.set(part, edits);
    }
    await this.#confirm(open);
  }
}

const placesOf = (parts: Part[]): string[] =>
  parts
    .flat()
    .filter(({ isInert }) => !isInert)
    .sort((one, other) => one.path.localeCompare(other.path) || one.after.start - other.after.start)
    .map(({ path, after }) => placeOf(path, after));

const sizeOf = (part: Part): number => part.reduce((sum, { after }) => sum + after.count, 0);

export async function findUnnoticed(
  change: Compared,
  options: Options,
): Promise<{ places: string[]; search: UnnoticedSearch }> {
  const { findings, report, deadline } = options;
  const shipped = change.files.all.filter(({ isShipped }) => isShipped);
  const edited: EditedFile[] = [];
  let hunks = 0;
  for (const file of shipped.slice(0, MAX_FILES)) {
    if (hunks > MAX_HUNKS) break;
    const found = await editedFileOf(change, file);
    hunks += found[0]?.hunks.length ?? 0;
    if (hunks <= MAX_HUNKS) edited.push(...found);
  }
  const parts = new Parts(edited);
  const unread = shipped.length - edited.length;
  if (!shipped.length) return { places: [], search: { tried: 0, leftOut: 0 } };

  const withoutFix = await runWithoutFix(change);
  const fixed = passingTests(change).filter(({ name }) => report.fixed.includes(name));
  const { failing = [], unable = [] } = withoutFix ?? {};
  // Of the tests that could not load, prefer the new ones, since one file that does not build stops its neighbours too.
  const added = new Set(report.added);
  const newUnable = unable.filter(({ name }) => added.has(name));
  const telling = [...new Set([...failing, ...fixed, ...(newUnable.length || failing.length ? newUnable : unable)])];
  const hasNames = testsOf(change.runs.change).length > 0;
  const isTold = hasNames ? telling.length > 0 : (withoutFix?.run ?? change.runs.base).record.exitCode !== 0;
  if (!isTold && report.rewritten.length) return { places: [], search: { tried: 0, leftOut: 0 } };
  // If the base passes the same tests, no part is covered, since the base is the change with every part reverted.
  if (!isTold && findings.claimsBehaviour && parts.all.length) {
    const { length } = parts.all;
    return { places: placesOf(parts.all), search: { tried: length, unnoticed: length, leftOut: unread } };
  }
  if (!isTold) return { places: [], search: { tried: 0, leftOut: 0, isIndistinguishable: true } };
  if (!findings.claimsBehaviour && hasNames) return { places: [], search: { tried: 0, leftOut: 0 } };

  const search = new Search(change, edited, parts, { ...options, crashes: withoutFix?.crashes });
  const largest = parts.all.toSorted((one, other) => sizeOf(other) - sizeOf(one)).slice(0, MAX_PARTS);
  try {
    await search.run(largest, hasNames && (await passAlone(change, telling)) ? telling : undefined);
  } catch (error) {
    if (!deadline.aborted || change.checker.context.signal.aborted) throw error;
  }
  const partsThatAre = (wanted: Answer): Part[] =>
    [...search.answers].flatMap(([part, answer]) => (answer === wanted ? [part] : []));
  const unnoticed = partsThatAre('unnoticed');
  const inconclusive = partsThatAre('inconclusive').length;
  const { size } = search.answers;
  return {
    places: placesOf(unnoticed),
    search: {
      tried: unnoticed.length + partsThatAre('noticed').length,
      unnoticed: unnoticed.length,
      inconclusive,
      leftOut: unread + parts.all.length - size,
    },
  };
}
