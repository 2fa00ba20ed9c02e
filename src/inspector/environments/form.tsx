import type { ReactNode } from 'react';
import { unwrap } from '../../client/requests.ts';
import type { EnvironmentKind } from '../../domain/execution/environments.ts';
import { api } from '../api.ts';
import { useDraft } from '../drafts.ts';
import { useAction } from '../hooks.ts';
import { Choice } from '../parts/controls.tsx';
import { type BoundField, Field, Form, fieldError, readNumber } from '../parts/form.tsx';
import { byName, type Environment, rereadEnvironments } from './queries.ts';
import { changedSettings, fieldNameOf, SETTINGS, settingText } from './settings.ts';

/** Saves only what differs from `shown`, so that it does not undo what someone else has changed meanwhile. */
async function save(shown: Environment | undefined, kind: EnvironmentKind, fields: FormData): Promise<Environment> {
  const fieldOf = (name: string): string => String(fields.get(name) ?? '');
  const capacity = readNumber('capacity', fieldOf('capacity'));
  if (capacity === undefined) throw fieldError('capacity', 'This must be filled in.');
  const description = fieldOf('description').trim();
  const settings = changedSettings(kind, fieldOf, shown?.settings ?? {});
  if (!shown) {
    const body = { name: fieldOf('name').trim(), kind, capacity, description, settings };
    return unwrap(api.POST('/v1/environments', { body }));
  }
  const latest = await unwrap(api.GET('/v1/environments/{name}', byName(shown.name)));
  const body = {
    capacity: capacity === shown.capacity ? undefined : capacity,
    description: description === shown.description ? undefined : description,
    settings: Object.keys(settings).length ? { ...latest.settings, ...settings } : undefined,
  };
  return unwrap(api.PATCH('/v1/environments/{name}', { ...byName(shown.name), body }));
}

interface Draft {
  /** The environment as it was when the form opened. Without it, the form adds a new one. */
  environment?: Environment;
  kind: EnvironmentKind;
  fields: Record<string, string>;
}

/** The form is open for as long as it has a draft. */
export const useEnvironmentDraft = (name = ''): ReturnType<typeof useDraft<Draft>> => useDraft(`environment ${name}`);

export const draftFor = (environment?: Environment): Draft => ({
  environment,
  kind: environment?.kind ?? 'container',
  fields: {},
});

interface FormProps {
  draft: Draft;
  setDraft(draft: Draft | undefined): void;
  onSaved?(saved: Environment): void;
}

export function EnvironmentForm({ draft, setDraft, onSaved }: FormProps): ReactNode {
  const { environment, kind, fields: typed } = draft;
  const saving = useAction({
    mutationFn: (fields: FormData) => save(environment, kind, fields),
    async onSuccess(saved) {
      await rereadEnvironments();
      setDraft(undefined);
      onSaved?.(saved);
    },
  });
  const bound = (name: string, usual = ''): BoundField => ({
    name,
    value: typed[name] ?? usual,
    onChange: ({ target }) => setDraft({ ...draft, fields: { ...typed, [name]: target.value } }),
  });
  const title = environment ? `Edit ${environment.name}` : 'Add an environment';
  const buttons = (
    <>
      <button type="submit" className="primary" disabled={saving.isPending}>
        Save
      </button>
      <button type="button" disabled={saving.isPending} onClick={() => setDraft(undefined)}>
        Cancel
      </button>
      {environment && <span className="muted">Changes apply to new leases only.</span>}
    </>
  );
  return (
    <Form label={title} action={saving} buttons={buttons}>
      <h2>{title}</h2>
      <div className="fields">
        {!environment && (
          <>
            <Field
              label="Name"
              {...bound('name')}
              hint="Lowercase letters, digits, dots, dashes and underscores."
              required
              autoFocus
            />
            <Choice
              label="Kind"
              value={kind}
              onChange={(chosen) => setDraft({ ...draft, kind: chosen as EnvironmentKind })}
              options={[
                ['container', 'Container: a service'],
                ['browser', 'Browser: Chromium'],
              ]}
            />
          </>
        )}
        <Field
          label="Description"
          hint="The planner reads this to decide which tasks need it."
          {...bound('description', environment?.description)}
          autoFocus={environment !== undefined}
        />
        <Field
          label="Capacity"
          inputMode="numeric"
          hint="How many tasks may use it at once. Others wait."
          {...bound('capacity', String(environment?.capacity ?? 1))}
          required
        />
        {SETTINGS[kind].map(({ key, label, type, hint }) => (
          <Field
            key={key}
            label={label}
            hint={hint}
            type={type === 'script' || type === 'variables' ? 'lines' : 'text'}
            inputMode={type === 'number' ? 'numeric' : undefined}
            className={type === 'script' ? 'whole-row' : ''}
            {...bound(fieldNameOf(key), settingText(environment?.settings[key]))}
          />
        ))}
      </div>
    </Form>
  );
}
