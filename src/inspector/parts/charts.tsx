import type { ReactNode } from 'react';
import { Bar, BarChart, CartesianGrid, LabelList, Tooltip, XAxis, YAxis } from 'recharts';
import { Card } from './layout.tsx';
import type { Tone } from './status.tsx';

export interface Series<Row> {
  name: string;
  /** `alert` is for a second kind of failure beside `bad`. */
  tone: Tone | 'alert';
  value(row: Row): number | null;
}

interface ChartProps<Row> {
  title: string;
  rows: Row[];
  /** Several series are drawn stacked. */
  series: Series<Row>[];
  format(value: number): string;
  /** Names go down the side, and days along the bottom. */
  of: 'names' | 'days';
  isWhole?: boolean;
  most?: number;
  /** What to show if no row has a value. */
  otherwise?: string;
}

const ROW_PIXELS = 34;
const NAME_CHARACTERS = 20;

const shortName = (name: string): string =>
  name.length > NAME_CHARACTERS ? `…${name.slice(1 - NAME_CHARACTERS)}` : name;
const shortDay = (day: string): string =>
  new Date(day).toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });

export function Chart<Row extends { name: string }>({
  title,
  rows,
  series,
  format,
  of,
  isWhole,
  most,
  otherwise,
}: ChartProps<Row>): ReactNode {
  if (!rows.some((row) => series.some(({ value }) => value(row) !== null)))
    return (
      <Card title={title}>
        <p className="muted">{otherwise}</p>
      </Card>
    );
  const axis = { tickLine: false, axisLine: false, tick: { fill: 'var(--muted)', fontSize: 12 } };
  const values = {
    ...axis,
    type: 'number',
    tickFormatter: format,
    allowDecimals: !isWhole,
    domain: [0, most ?? 'auto'],
  } as const;
  const isDaily = of === 'days';
  const legend = series.length > 1 && (
    <ul className="legend">
      {series.map(({ name, tone }) => (
        <li key={name} data-tone={tone}>
          {name}
        </li>
      ))}
    </ul>
  );
  return (
    <Card title={title} aside={legend}>
      <BarChart
        responsive
        aria-label={title}
        data={rows}
        layout={isDaily ? 'horizontal' : 'vertical'}
        margin={{ top: 8, right: isDaily ? 8 : 72 }}
        style={{ width: '100%', height: isDaily ? 200 : 40 + rows.length * ROW_PIXELS }}
      >
        <CartesianGrid stroke="var(--line)" horizontal={isDaily} vertical={!isDaily} />
        {isDaily ? <XAxis {...axis} dataKey="name" tickFormatter={shortDay} minTickGap={24} /> : <XAxis {...values} />}
        {isDaily ? (
          <YAxis {...values} width={56} />
        ) : (
          <YAxis {...axis} type="category" dataKey="name" width={136} tickFormatter={shortName} />
        )}
        <Tooltip
          cursor={{ fill: 'var(--sunken)' }}
          formatter={(value) => format(Number(value))}
          contentStyle={{ background: 'var(--surface)', borderColor: 'var(--line)', borderRadius: 8 }}
          itemStyle={{ color: 'var(--text)' }}
        />
        {series.map(({ name, tone, value }) => (
          <Bar
            key={name}
            name={name}
            dataKey={value}
            stackId="all"
            fill={`var(--${tone}-fill)`}
            maxBarSize={isDaily ? 32 : 18}
            isAnimationActive={false}
          >
            {!isDaily && series.length === 1 && (
              <LabelList
                position="right"
                fill="var(--text)"
                fontSize={12}
                formatter={(label) => (label === null ? '' : format(Number(label)))}
              />
            )}
          </Bar>
        ))}
      </BarChart>
    </Card>
  );
}
