import { useQuery } from '@tanstack/react-query';
import { type ComponentProps, type ReactNode, useId, useRef } from 'react';
import { repositoriesQuery } from '../api.ts';

type FieldProps = ComponentProps<'input'> & ComponentProps<'textarea'> & { label: string; hint: string };

export function Field({ label, hint, type, className = '', ...control }: FieldProps): ReactNode {
  const id = useId();
  const shared = { ...control, id, 'aria-describedby': `${id}hint`, autoComplete: 'off' };
  return (
    <div className={`field ${className}`}>
      <label htmlFor={id}>{label}</label>
      {type === 'lines' ? <textarea {...shared} spellCheck={false} /> : <input {...shared} type={type} />}
      <small id={`${id}hint`}>{hint}</small>
    </div>
  );
}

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

/** Searches on Enter, and shows everything again once it is emptied. */
export function Search({
  label,
  value,
  onChange,
  hint = 'Press Enter to search',
}: ChoiceProps & { hint?: string }): ReactNode {
  return (
    <form className="grow" action={(fields) => onChange(String(fields.get('words')).trim())}>
      <label className="field">
        {label}
        <input
          type="search"
          name="words"
          maxLength={200}
          placeholder={hint}
          defaultValue={value}
          onChange={({ target }) => target.value || onChange('')}
        />
      </label>
    </form>
  );
}

interface ConfirmProps {
  /** The label of the button, and of the one that confirms it. */
  verb: string;
  question: string;
  children: ReactNode;
  onConfirm(): void;
  disabled?: boolean;
}

/** A button that asks for confirmation, for an action that cannot be undone. */
export function Confirm({ verb, question, children, onConfirm, disabled }: ConfirmProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  return (
    <>
      <button type="button" className="danger" disabled={disabled} onClick={() => dialog.current?.showModal()}>
        {verb}
      </button>
      <dialog ref={dialog} aria-label={question}>
        <form method="dialog" className="stack">
          <h2>{question}</h2>
          <p>{children}</p>
          <div className="row end">
            <button type="submit">Keep it</button>
            <button type="submit" className="danger" onClick={onConfirm}>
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
