import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { type components, unwrap } from '../../client/requests.ts';
import { api } from '../api.ts';
import { counted, dollars, duration, number, percent } from '../format.ts';
import { useParameter } from '../hooks.ts';
import { Chart, type Series } from '../parts/charts.tsx';
import { Choice, RepoChoice } from '../parts/controls.tsx';
import { Card, Facts, PageHead, Table } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';

type Figures = components['schemas']['Figures'];
type Day = Partial<Figures> & { name: string };

const GROUPINGS = { repo: 'Repository', model: 'Model', prompt_version: 'Prompt version' } as const;
const PERIODS = [7, 30, 90, 365];
const DAY_MS = 86_400_000;
const CHARTED_GROUPS = 12;
const NO_PRICE = "The model's price is unknown. Set PULLHAND_MODEL_PRICE for later runs.";

/** The API's `passed` includes the runs with the other three verdicts. */
const onlyPassed = ({ passed = 0, needs_attention = 0, check_failed = 0, not_checked = 0 }: Day): number =>
  passed - needs_attention - check_failed - not_checked;

const OUTCOMES: Series<Day>[] = [
  { name: 'Passed', tone: 'good', value: onlyPassed },
  { name: 'Needs attention', tone: 'ask', value: ({ needs_attention = 0 }) => needs_attention },
  { name: 'Not checked', tone: 'busy', value: ({ not_checked = 0 }) => not_checked },
  { name: 'Check failed', tone: 'alert', value: ({ check_failed = 0 }) => check_failed },
  { name: 'Failed or timed out', tone: 'bad', value: ({ failed = 0, timed_out = 0 }) => failed + timed_out },
  { name: 'Cancelled', tone: 'idle', value: ({ cancelled = 0 }) => cancelled },
];

const ratio = (part: number, whole: number): number | null => (whole ? part / whole : null);
const passRate = ({ own_passed, own_finished }: Figures): number | null => ratio(own_passed, own_finished);
const mergeRate = ({ merged, closed }: Figures): number | null => ratio(merged, merged + closed);
/** A sum of nothing but unpriced runs is unknown, and not zero. */
const knownCost = ({ cost_usd, unpriced }: Day): number | null => (unpriced && !cost_usd ? null : (cost_usd ?? null));
const costPerRun = (row: Figures): number | null =>
  knownCost(row) === null ? null : ratio(row.cost_usd, row.runs - row.unpriced);
const totalCost = (row: Figures): string =>
  knownCost(row) === null ? 'Unknown' : `${row.unpriced ? '≥ ' : ''}${dollars(row.cost_usd)}`;
const timeToPull = (figures: Figures): number | null => figures.median_seconds_to_pull;
const seconds = (value: number): string => duration(value * 1000);
const shown = (value: number | null, format: (value: number) => string): string =>
  value === null ? '–' : format(value);

/** Fills in the days without runs, so that they keep their place on the axis. */
function everyDay(days: Figures[], count: number): Day[] {
  return Array.from({ length: count }, (_, index) => {
    const name = new Date(Date.now() - (count - 1 - index) * DAY_MS).toISOString().slice(0, 10);
    return days.find((day) => day.name === name) ?? { name };
  });
}

function Totals({ total }: { total: Figures }): ReactNode {
  const tile = (value: string, note: string): ReactNode => (
    <>
      <strong>{value}</strong> {note}
    </>
  );
  const unpriced = total.unpriced ? `, ${number(total.unpriced)} unpriced` : '';
  return (
    <Facts
      className="tiles"
      facts={{
        Runs: tile(number(total.runs), `${shown(passRate(total), percent)} of Pullhand's own passed`),
        'Merge rate': tile(
          shown(mergeRate(total), percent),
          `${total.merged} merged, ${total.closed} closed, ${total.pulls - total.merged - total.closed} open`,
        ),
        Cost: tile(totalCost(total), `${shown(costPerRun(total), dollars)} per run${unpriced}`),
        'Time to a pull request': tile(
          shown(timeToPull(total), seconds),
          `median of ${number(total.pulls)}, waits included`,
        ),
      }}
    />
  );
}

function Groups({ groups, grouping }: { groups: Figures[]; grouping: string }): ReactNode {
  const rows = groups.slice(0, CHARTED_GROUPS);
  const by = `by ${grouping.toLowerCase()}`;
  return (
    <>
      <div className="columns">
        <Chart title={`Outcomes ${by}`} of="names" rows={rows} series={OUTCOMES} format={number} isWhole />
        <Chart
          title={`Merge rate ${by}`}
          of="names"
          rows={rows}
          series={[{ name: 'Merged', tone: 'good', value: mergeRate }]}
          format={percent}
          most={1}
          otherwise="None of these pull requests has been merged or closed yet."
        />
        <Chart
          title={`Cost of a run ${by}`}
          of="names"
          rows={rows}
          series={[{ name: 'Mean', tone: 'busy', value: costPerRun }]}
          otherwise={NO_PRICE}
          format={dollars}
        />
        <Chart
          title={`Time to a pull request ${by}`}
          of="names"
          rows={rows}
          series={[{ name: 'Median', tone: 'busy', value: timeToPull }]}
          otherwise="None of these runs has opened a pull request."
          format={seconds}
        />
      </div>
      <Card title={`The figures ${by}`}>
        <Table
          label="Figures"
          rows={groups}
          keyOf={({ name }) => name}
          columns={[
            { name: grouping, cell: ({ name }) => name },
            { name: 'Runs', isNumber: true, cell: ({ runs }) => number(runs) },
            { name: 'Pass rate', isNumber: true, cell: (row) => shown(passRate(row), percent) },
            { name: 'Check failed', isNumber: true, cell: ({ check_failed }) => number(check_failed) },
            { name: 'Not checked', isNumber: true, cell: ({ not_checked }) => number(not_checked) },
            { name: 'Pull requests', isNumber: true, cell: ({ pulls }) => number(pulls) },
            { name: 'Merge rate', isNumber: true, cell: (row) => shown(mergeRate(row), percent) },
            { name: 'Cost', isNumber: true, cell: totalCost },
            { name: 'Cost per run', isNumber: true, cell: (row) => shown(costPerRun(row), dollars) },
            { name: 'Median time', isNumber: true, cell: (row) => shown(timeToPull(row), seconds) },
          ]}
        />
      </Card>
    </>
  );
}

export default function Overview(): ReactNode {
  const [repo, setRepo] = useParameter('repo');
  const [givenDays, setDays] = useParameter('days');
  const [givenBy, setBy] = useParameter('by');
  const days = PERIODS.find((each) => String(each) === givenDays) ?? 30;
  const by = Object.hasOwn(GROUPINGS, givenBy) ? (givenBy as keyof typeof GROUPINGS) : 'repo';
  const statistics = useQuery({
    queryKey: ['statistics', repo, days, by],
    queryFn: () => unwrap(api.GET('/v1/statistics', { params: { query: { repo, days, by } } })),
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <PageHead title="Overview">
        <RepoChoice value={repo} onChange={setRepo} all="All repositories" />
        <Choice
          label="Period"
          value={String(days)}
          onChange={setDays}
          options={PERIODS.map((each) => [String(each), counted(each, 'day')])}
        />
        <Choice label="Compare by" value={by} onChange={setBy} options={Object.entries(GROUPINGS)} />
      </PageHead>
      <Loaded query={statistics}>
        {({ total, days: daily, groups }) =>
          total ? (
            <>
              <Totals total={total} />
              <p className="muted">
                The pass rate leaves out cancelled and unfinished runs, and checks and reviews of pull requests. A run
                counts on the day that it began, in UTC.
              </p>
              <div className="columns">
                <Chart
                  title="Outcomes by day"
                  of="days"
                  rows={everyDay(daily, days)}
                  series={OUTCOMES}
                  format={number}
                  isWhole
                />
                <Chart
                  title="Cost by day"
                  of="days"
                  rows={everyDay(daily, days)}
                  series={[{ name: 'Cost', tone: 'busy', value: knownCost }]}
                  otherwise={NO_PRICE}
                  format={dollars}
                />
              </div>
              <Groups groups={groups} grouping={GROUPINGS[by]} />
            </>
          ) : (
            <Empty title="No runs in this period">Choose a longer period or another repository, or start a run.</Empty>
          )
        }
      </Loaded>
    </>
  );
}
