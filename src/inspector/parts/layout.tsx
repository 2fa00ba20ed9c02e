import { ChevronRight } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { ago, moment } from '../format.ts';
import { useNow } from '../hooks.ts';

export function PageHead({ title, lead, children }: { title: string; lead?: string; children?: ReactNode }): ReactNode {
  return (
    <div className="page-head">
      <title>{`${title} · Pullhand`}</title>
      <hgroup>
        <h1>{title}</h1>
        {lead && <p className="muted">{lead}</p>}
      </hgroup>
      {children}
    </div>
  );
}

export function Card({
  title,
  aside,
  children,
}: {
  title: ReactNode;
  aside?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="card stack">
      <div className="row">
        <h2 className="grow">{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

export function Scroll({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard can scroll only what it can reach.
    <section className="scroll" aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}

/** A collapsible section, whose content is rendered only once it is opened. */
export function Fold({
  summary,
  isOpen = false,
  children,
}: {
  summary: ReactNode;
  isOpen?: boolean;
  children: ReactNode;
}): ReactNode {
  const [isShown, setShown] = useState(isOpen);
  return (
    <details className="fold" open={isShown} onToggle={({ currentTarget }) => setShown(currentTarget.open)}>
      <summary>
        <ChevronRight />
        {summary}
      </summary>
      {isShown && <div className="stack">{children}</div>}
    </details>
  );
}

export interface Column<Row> {
  name: string;
  cell(row: Row): ReactNode;
  isNumber?: boolean;
  /** The column takes the width that the others leave. */
  isWide?: boolean;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  keyOf(row: Row): string | number;
  columns: Column<Row>[];
}

export function Table<Row>({ label, rows, keyOf, columns }: TableProps<Row>): ReactNode {
  const classOf = ({ isNumber, isWide }: Column<Row>): string | undefined =>
    isNumber ? 'number' : isWide ? 'wide' : undefined;
  return (
    <Scroll label={label}>
      <table className="table">
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.name} scope="col" className={classOf(column)}>
                {column.name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map((column) => (
                <td key={column.name} className={classOf(column)}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}

/** A list of names and values. Names without a value are left out. */
export function Facts({
  facts,
  className = 'facts',
}: {
  facts: Record<string, ReactNode>;
  className?: string;
}): ReactNode {
  return (
    <dl className={className}>
      {Object.entries(facts)
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Ago({ at }: { at: string }): ReactNode {
  return (
    <time dateTime={at} title={moment(at)}>
      {ago(at, useNow(30_000))}
    </time>
  );
}

/** A link to another site. Anything but a web address is shown as plain text. */
export function ExternalLink({ href, children }: { href: string | null | undefined; children: ReactNode }): ReactNode {
  if (!href || !/^https?:\/\//i.test(href)) return children;
  return (
    <a href={href} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}
