import { type ReactNode, useState } from 'react';
import type { Findings, ReportList, TestReport } from '../../domain/evidence/evidence.ts';
import { searchSummary } from '../../domain/evidence/search-summary.ts';
import { number } from '../format.ts';
import { Fold } from '../parts/layout.tsx';
import { Badge, type Tone } from '../parts/status.tsx';
import { Output } from '../parts/text.tsx';

interface ListLook {
  title: string;
  meaning: string;
  tone: Tone;
}

/** How each list of tests is shown, the most serious first. */
const LISTS: Record<ReportList, ListLook> = {
  broken: { title: 'Broken', meaning: 'failing only with this change', tone: 'bad' },
  removed: { title: 'Removed', meaning: 'deleted by this change', tone: 'ask' },
  skipped: { title: 'Skipped', meaning: 'not run with this change', tone: 'ask' },
  rewritten: { title: 'Rewritten', meaning: "the base's version of each fails on this change", tone: 'ask' },
  flaky: { title: 'Flaky', meaning: 'failed, and then passed', tone: 'ask' },
  already_failing: { title: 'Already failing', meaning: 'without this change too', tone: 'idle' },
  unnoticed: { title: 'Unnoticed', meaning: 'no test fails when these lines are reverted', tone: 'ask' },
  fixed: { title: 'Fixed', meaning: 'failing only without this change', tone: 'good' },
  added: { title: 'Added', meaning: 'new with this change', tone: 'idle' },
};

const TELLING: ListLook = { title: 'Failing without the fix', meaning: "they fail on the base's code", tone: 'good' };

const WEAK: ListLook = {
  title: 'Passing anyway',
  meaning: 'new, and passing without the rest of the change',
  tone: 'idle',
};

/** A list may hold 100,000 names, so only a page of them is drawn at first. */
const PAGE = 50;
const MAX_UNFOLDED = 10;

interface ListProps {
  look: ListLook;
  names: string[];
  /** The list's full length, which is more than `names` holds if only an excerpt was stored. */
  total: number;
  failures?: Findings['failures'];
}

function TestList({ look: { title, meaning, tone }, names, total, failures = [] }: ListProps): ReactNode {
  const [shown, setShown] = useState(PAGE);
  const [filter, setFilter] = useState('');
  const words = filter.toLowerCase();
  const matching = words ? names.filter((name) => name.toLowerCase().includes(words)) : names;
  const messages = new Map(failures.map(({ name, message }) => [name, message]));
  const summary = (
    <>
      <Badge tone={tone}>
        {title}: {number(total)}
      </Badge>
      <span className="muted">{meaning}</span>
    </>
  );
  return (
    <Fold summary={summary} isOpen={tone === 'bad' || total <= MAX_UNFOLDED}>
      {names.length > PAGE && (
        <label className="field">
          Filter these names
          <input type="search" value={filter} onChange={({ target }) => setFilter(target.value)} />
        </label>
      )}
      <ul className="test-names" aria-label={title}>
        {matching.slice(0, shown).map((name) => {
          const message = messages.get(name);
          return (
            <li key={name} className="stack tight">
              <code>{name}</code>
              {message && <Output text={message} />}
            </li>
          );
        })}
      </ul>
      {!matching.length && <p className="muted">No matching tests.</p>}
      {matching.length > shown && (
        <button type="button" onClick={() => setShown(shown + PAGE * 10)}>
          Show more ({number(matching.length - shown)} left)
        </button>
      )}
      {total > names.length && <p className="muted">And {number(total - names.length)} more.</p>}
    </Fold>
  );
}

export function TestLists({ findings, report }: { findings: Findings; report: TestReport | undefined }): ReactNode {
  const { lists, failures, counts, addedPassingAlone, withoutFix, droppedCommands, restoredFiles } = findings;
  const filled = (Object.keys(LISTS) as ReportList[]).filter((list) => lists[list].total > 0);
  const remarks = [
    droppedCommands && `Checks dropped or loosened: ${droppedCommands.join('; ')}.`,
    restoredFiles && `The check fails on this change with the base's version of ${restoredFiles.join(', ')}.`,
    !counts.change &&
      !findings.whyUnchecked &&
      'No individual tests were recognised, so the result is based on the exit code.',
    searchSummary(findings),
  ].filter(Boolean);
  return (
    <>
      {filled.map((list) => (
        <TestList
          key={list}
          look={LISTS[list]}
          names={report?.[list] ?? lists[list].names}
          total={lists[list].total}
          failures={list === 'broken' ? failures : undefined}
        />
      ))}
      {withoutFix && withoutFix.failing.total > 0 && <TestList look={TELLING} {...withoutFix.failing} />}
      {addedPassingAlone && addedPassingAlone.total > 0 && <TestList look={WEAK} {...addedPassingAlone} />}
      {remarks.length > 0 && <p className="muted">{remarks.join(' ')}</p>}
    </>
  );
}
