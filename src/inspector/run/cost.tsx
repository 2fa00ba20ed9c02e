import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { unwrap } from '../../client/requests.ts';
import { api, ofRun } from '../api.ts';
import { dollars, number, percent } from '../format.ts';
import { Card, Table } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { agentOf, type ViewProps } from './model.ts';

interface Spending {
  name: string;
  calls: number;
  input: number;
  cached: number;
  output: number;
  cost_usd: number | null;
}

function sumBy(conversations: Spending[], nameOf: (conversation: string) => string | undefined): Spending[] {
  const names = new Set(conversations.flatMap(({ name }) => nameOf(name) ?? []));
  return [...names].map((name) => {
    const own = conversations.filter((each) => nameOf(each.name) === name);
    const sum = (field: Exclude<keyof Spending, 'name'>): number =>
      own.reduce((total, each) => total + (each[field] ?? 0), 0);
    const cost_usd = own.some((each) => each.cost_usd === null) ? null : sum('cost_usd');
    return { name, calls: sum('calls'), input: sum('input'), cached: sum('cached'), output: sum('output'), cost_usd };
  });
}

function Breakdown({ by, rows }: { by: string; rows: Spending[] }): ReactNode {
  // If no price is known, tokens are shown in place of dollars.
  const isPriced = rows.some(({ cost_usd }) => cost_usd);
  const weight = ({ cost_usd, input, output }: Spending): number => (isPriced ? (cost_usd ?? 0) : input + output);
  const whole = rows.reduce((sum, row) => sum + weight(row), 0) || 1;
  return (
    <Card title={`Cost by ${by.toLowerCase()}`}>
      <Table
        label={`Cost by ${by.toLowerCase()}`}
        rows={rows}
        keyOf={({ name }) => name}
        columns={[
          { name: by, cell: ({ name }) => name },
          { name: 'Cost', isNumber: true, cell: ({ cost_usd }) => dollars(cost_usd) },
          {
            name: isPriced ? 'Share' : 'Share of tokens',
            cell: (row) => (
              <span className="share">
                <span style={{ width: percent(0.8 * (weight(row) / whole)) }} /> {percent(weight(row) / whole)}
              </span>
            ),
          },
          { name: 'Calls', isNumber: true, cell: ({ calls }) => number(calls) },
          { name: 'Tokens in', isNumber: true, cell: ({ input }) => number(input) },
          { name: 'Cached', isNumber: true, cell: ({ input, cached }) => percent(cached / (input || 1)) },
          { name: 'Tokens out', isNumber: true, cell: ({ output }) => number(output) },
        ]}
      />
    </Card>
  );
}

export function Cost({ run }: ViewProps): ReactNode {
  const costs = useQuery({
    queryKey: ['costs', run.id, run.tokens],
    queryFn: () => unwrap(api.GET('/v1/runs/{id}/costs', ofRun(run.id))),
    placeholderData: keepPreviousData,
  });
  return (
    <Loaded query={costs}>
      {({ conversations }) => {
        if (!conversations.length)
          return <Empty title="Nothing has been spent">Each model call is counted here.</Empty>;
        const tasks = sumBy(conversations, (name) => agentOf(name).task);
        return (
          <>
            {run.cost_usd === null && (
              <p className="notice" data-tone="ask">
                The model's price is unknown. Set PULLHAND_MODEL_PRICE for later runs.
              </p>
            )}
            <Breakdown by="Stage" rows={sumBy(conversations, (name) => agentOf(name).stage)} />
            {tasks.length > 1 && <Breakdown by="Task" rows={tasks} />}
          </>
        );
      }}
    </Loaded>
  );
}
