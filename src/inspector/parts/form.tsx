import { type ChangeEvent, type ComponentProps, createContext, type ReactNode, use, useId } from 'react';
import { PullhandApiError } from '../../client/requests.ts';
import { Problem } from './states.tsx';

const FieldErrors = createContext<Record<string, string>>({});

/** An error that a form shows beside one of its fields, as it does the API's. */
export const fieldError = (name: string, sentence: string): Error =>
  new PullhandApiError(400, 'BadRequest', sentence, { [name]: sentence });

/** Reads a field's number, with a point or a comma before its decimals. An empty field has none. */
export function readNumber(name: string, given: string): number | undefined {
  const text = given.trim().replace(/^[#$]\s*/, '');
  if (!text) return undefined;
  // Three decimals are refused, since 1,000 may mean one or a thousand.
  if (!/^-?(\d+|\d*[.,]\d\d?)$/.test(text)) throw fieldError(name, 'Give a number, in digits.');
  return Number(text.replace(',', '.'));
}

/** Ties a field to a form's draft. */
export interface BoundField {
  name: string;
  value: string;
  onChange(event: ChangeEvent<{ value: string }>): void;
}

type FieldProps = ComponentProps<'input'> & ComponentProps<'textarea'> & { name: string; label: string; hint: string };

/** `name` is the field's path in the API's request. */
export function Field({ label, hint, type, className = '', ...control }: FieldProps): ReactNode {
  const id = useId();
  const [, error] = Object.entries(use(FieldErrors)).find(([path]) => `${path}/`.startsWith(`${control.name}/`)) ?? [];
  const shared = {
    ...control,
    id,
    'aria-describedby': `${id}hint`,
    'aria-invalid': Boolean(error),
    autoComplete: 'off',
  };
  return (
    <div className={`field ${className}`}>
      <label htmlFor={id}>{label}</label>
      {type === 'lines' ? <textarea {...shared} spellCheck={false} /> : <input {...shared} type={type} />}
      {error ? (
        <small key="error" id={`${id}hint`} role="alert" className="toned" data-tone="bad">
          {error}
        </small>
      ) : (
        <small id={`${id}hint`}>{hint}</small>
      )}
    </div>
  );
}

interface FormProps {
  label: string;
  action: { run(fields: FormData): void; reset(): void; error: Error | null };
  buttons: ReactNode;
  children: ReactNode;
}

/** Shows each error beside its field, until something is changed. */
export function Form({ label, action: { run, reset, error }, buttons, children }: FormProps): ReactNode {
  const fields = error instanceof PullhandApiError ? error.fields : {};
  return (
    <form
      className="card stack"
      aria-label={label}
      noValidate
      onChange={reset}
      // The form uses `onSubmit`, since an `action` would empty the fields even when the server refuses them.
      onSubmit={(event) => {
        event.preventDefault();
        run(new FormData(event.currentTarget));
      }}
    >
      <FieldErrors value={fields}>{children}</FieldErrors>
      <Problem error={Object.keys(fields).length ? new Error('Correct the marked fields.') : error} />
      <div className="row">{buttons}</div>
    </form>
  );
}
