// The figures of a rehearsal, for the terminal, the JSON and the report alike.
import { formatDollars } from '../../domain/common/money.ts';
import { chanceOfSplit, intervalOf } from '../../domain/evaluation/statistics.ts';
import { MARKS, VERDICTS, type Verdict } from '../../domain/evidence/verdict.ts';
import type { Outcome } from '../eval/results.ts';
import { describeRate, isResolved, whyNotCounted } from '../eval/score.ts';
import type { EvalTask } from '../eval/tasks.ts';
import { nameOf, type Opened, type Variant } from './variants.ts';

const SIGNIFICANCE = 0.05;

/** Apart from `not_counted`, every figure is over the tasks that count. */
export interface Score extends Omit<Variant, 'pack'> {
  tasks: number;
  resolved: number;
  interval: [number, number];
  cost_usd: number | null;
  calls: number;
  seconds: number;
  /** For each of Pullhand's own verdicts, how many patches got it and how many of those were resolved. */
  verdicts: Record<Verdict, { tasks: number; resolved: number }>;
  not_counted: { instance_id: string; reason: string }[];
}

export interface Comparison {
  one: string;
  other: string;
  /** The tasks that count for both, and those that only one of them resolved. */
  tasks: number;
  only_one: number;
  only_other: number;
  p: number;
  is_different: boolean;
}

export interface Summary {
  models: Score[];
  comparisons: Comparison[];
}

const countedOf = ({ results }: Opened): Outcome[] =>
  [...results.outcomes.values()].filter((each) => !whyNotCounted(each));

function scoreOf(variant: Opened, tasks: EvalTask[]): Score {
  const { model, spec, plan, results } = variant;
  const counted = countedOf(variant);
  const tally = (outcomes: Outcome[]): Score['verdicts'][Verdict] => ({
    tasks: outcomes.length,
    resolved: outcomes.filter(isResolved).length,
  });
  const sum = (field: 'cost_usd' | 'turns' | 'duration_seconds'): number =>
    counted.reduce((total, outcome) => total + (outcome[field] ?? 0), 0);
  const verdicts = VERDICTS.map((verdict) => [verdict, tally(counted.filter((each) => each.verdict === verdict))]);
  return {
    ...{ model, spec, plan, ...tally(counted) },
    interval: intervalOf(tally(counted).resolved, counted.length),
    cost_usd: counted.some(({ cost_usd }) => cost_usd === null) ? null : Number(sum('cost_usd').toFixed(6)),
    calls: sum('turns'),
    seconds: Math.round(sum('duration_seconds')),
    verdicts: Object.fromEntries(verdicts),
    not_counted: tasks.flatMap(({ instance_id }) => {
      const reason = whyNotCounted(results.outcomes.get(instance_id));
      return reason ? { instance_id, reason } : [];
    }),
  };
}

function compare(one: Opened, other: Opened, level: number): Comparison {
  const others = new Map(countedOf(other).map((outcome) => [outcome.instance_id, isResolved(outcome)]));
  const shared = countedOf(one).filter(({ instance_id }) => others.has(instance_id));
  const split = shared.filter((outcome) => isResolved(outcome) !== others.get(outcome.instance_id));
  const only_one = split.filter(isResolved).length;
  const only_other = split.length - only_one;
  const p = chanceOfSplit(only_one, only_other);
  return {
    one: nameOf(one),
    other: nameOf(other),
    tasks: shared.length,
    only_one,
    only_other,
    p,
    is_different: p < level,
  };
}

export function summarize(variants: Opened[], tasks: EvalTask[]): Summary {
  const pairs = variants.flatMap((one, at) => variants.slice(at + 1).map((other) => [one, other] as const));
  return {
    models: variants.map((variant) => scoreOf(variant, tasks)),
    // Among many pairs one would differ by chance, so they share the level.
    comparisons: pairs.map(([one, other]) => compare(one, other, SIGNIFICANCE / pairs.length)),
  };
}

export const SCORE_COLUMNS = [
  'Model',
  'Resolved',
  'Rate (95% interval)',
  'Cost',
  'Per resolved',
  'Calls per task',
  'Time per task',
];

export function cellsOf(score: Score): string[] {
  const { tasks, resolved, cost_usd, calls, seconds } = score;
  const each = seconds / tasks;
  return [
    nameOf(score),
    `${resolved} of ${tasks}`,
    describeRate(resolved, tasks),
    cost_usd === null ? 'unknown' : formatDollars(cost_usd),
    cost_usd === null || !resolved ? '-' : formatDollars(cost_usd / resolved),
    tasks ? (calls / tasks).toFixed(1) : '-',
    !tasks ? '-' : each < 120 ? `${Math.round(each)} s` : `${Math.round(each / 60)} min`,
  ];
}

export function describeComparison({ one, other, tasks, only_one, only_other, p, is_different }: Comparison): string {
  const [better, worse] = only_one >= only_other ? [one, other] : [other, one];
  const claim = is_different
    ? `“${better}” is better than “${worse}”`
    : `No difference is shown between “${better}” and “${worse}”`;
  const [more, fewer] = [Math.max(only_one, only_other), Math.min(only_one, only_other)];
  return `${claim}: of ${tasks} shared tasks, only the first resolved ${more} and only the second ${fewer} (p ${p < 0.001 ? '< 0.001' : `= ${p.toFixed(3)}`}).`;
}

/** Says what Pullhand's own verdicts were worth. Only `passed` and `failed` claim anything. */
export function describeVerdicts(score: Score): string | undefined {
  const { passed, failed } = score.verdicts;
  const given = VERDICTS.filter((verdict) => score.verdicts[verdict].tasks);
  if (!given.length) return undefined;
  const parts = given.map(
    (verdict) => `${score.verdicts[verdict].resolved} of ${score.verdicts[verdict].tasks} marked ${MARKS[verdict]}`,
  );
  const [agreed, claims] = [passed.resolved + failed.tasks - failed.resolved, passed.tasks + failed.tasks];
  const agreement = claims
    ? ` Its ${MARKS.passed} or ${MARKS.failed} agreed with them in ${agreed} of ${claims}: ${describeRate(agreed, claims)}.`
    : '';
  return `${nameOf(score)}: of the patches that Pullhand checked, the hidden tests passed ${parts.join(', ')}.${agreement}`;
}
