import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect, useId, useRef, useState } from 'react';
import { repositoriesQuery } from '../api.ts';

interface ChoiceProps {
  label: string;
  value: string;
  onChange(value: string): void;
}

export function Choice({ label, value, onChange, options }: ChoiceProps & { options: [string, string][] }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} value={value} onChange={({ target }) => onChange(target.value)}>
        {options.map(([option, name]) => (
          <option key={option} value={option}>
            {name}
          </option>
        ))}
      </select>
    </div>
  );
}

export function RepoChoice({ value, onChange, all }: Omit<ChoiceProps, 'label'> & { all?: string }): ReactNode {
  const { data = [] } = useQuery(repositoriesQuery);
  const names = [...new Set([...data, value])].filter(Boolean).map((name): [string, string] => [name, name]);
  return <Choice label="Repository" value={value} onChange={onChange} options={all ? [['', all], ...names] : names} />;
}

const TYPING_PAUSE_MS = 300;

/** Searches at each pause in typing, so that the box always holds the words that are applied. */
export function Search({ label, value, onChange, hint }: ChoiceProps & { hint?: string }): ReactNode {
  const [text, setText] = useState(value);
  const timer = useRef(0);
  // The value also changes from outside, as with Back.
  useEffect(() => setText((typed) => (typed.trim() === value ? typed : value)), [value]);
  useEffect(() => () => clearTimeout(timer.current), []);
  function search(typed: string, delayMs: number): void {
    setText(typed);
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => onChange(typed.trim()), delayMs);
  }
  return (
    <label className="field grow">
      {label}
      <input
        type="search"
        maxLength={200}
        placeholder={hint}
        value={text}
        onChange={({ target }) => search(target.value, TYPING_PAUSE_MS)}
        onKeyDown={({ key }) => key === 'Enter' && search(text, 0)}
      />
    </label>
  );
}

interface ConfirmProps {
  /** The label of the button, and of the one that confirms it. */
  verb: string;
  question: string;
  children: ReactNode;
  onConfirm(): void;
  disabled?: boolean;
  /** The action destroys nothing. */
  isMild?: boolean;
}

/** A button that asks for confirmation, for an action that cannot be undone. */
export function Confirm({ verb, question, children, onConfirm, disabled, isMild }: ConfirmProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  return (
    <>
      <button
        type="button"
        className={isMild ? undefined : 'danger'}
        disabled={disabled}
        onClick={() => dialog.current?.showModal()}
      >
        {verb}
      </button>
      <dialog ref={dialog} aria-label={question}>
        <form method="dialog" className="stack">
          <h2>{question}</h2>
          <p>{children}</p>
          <div className="row end">
            <button type="submit">{isMild ? 'Not now' : 'Keep it'}</button>
            <button type="submit" className={isMild ? 'primary' : 'danger'} onClick={() => onConfirm()}>
              {verb}
            </button>
          </div>
        </form>
      </dialog>
    </>
  );
}

interface Paged {
  hasNextPage: boolean;
  isFetchingNextPage: boolean;
  fetchNextPage(): unknown;
}

export function More({ query, children }: { query: Paged; children: ReactNode }): ReactNode {
  if (!query.hasNextPage) return null;
  return (
    <button type="button" disabled={query.isFetchingNextPage} onClick={() => query.fetchNextPage()}>
      {children}
    </button>
  );
}
