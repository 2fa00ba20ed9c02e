import { type ReactNode, useState } from 'react';
import { unwrap } from '../../client/requests.ts';
import type { EnvironmentKind } from '../../domain/execution/environments.ts';
import { api } from '../api.ts';
import { useAction } from '../hooks.ts';
import { Choice } from '../parts/controls.tsx';
import { Field, Form, fieldError, readNumber } from '../parts/form.tsx';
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

interface FormProps {
  /** The environment to edit. Without it, the form adds a new one. */
  environment?: Environment;
  onClose(saved?: Environment): void;
}

export function EnvironmentForm({ environment: given, onClose }: FormProps): ReactNode {
  // The page keeps reading the environment, but the form stays with what it opened with.
  const [environment] = useState(given);
  const [kind, setKind] = useState<EnvironmentKind>(environment?.kind ?? 'container');
  const saving = useAction({
    mutationFn: (fields: FormData) => save(environment, kind, fields),
    onSuccess: (saved) => rereadEnvironments().then(() => onClose(saved)),
  });
  const title = environment ? `Edit ${environment.name}` : 'Add an environment';
  const buttons = (
    <>
      <button type="submit" className="primary" disabled={saving.isPending}>
        Save
      </button>
      <button type="button" disabled={saving.isPending} onClick={() => onClose()}>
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
              name="name"
              hint="Lowercase letters, digits, dots, dashes and underscores."
              required
              autoFocus
            />
            <Choice
              label="Kind"
              value={kind}
              onChange={(chosen) => setKind(chosen as EnvironmentKind)}
              options={[
                ['container', 'Container: a service'],
                ['browser', 'Browser: Chromium'],
              ]}
            />
          </>
        )}
        <Field
          label="Description"
          name="description"
          hint="The planner reads this to decide which tasks need it."
          defaultValue={environment?.description}
          autoFocus={environment !== undefined}
        />
        <Field
          label="Capacity"
          name="capacity"
          inputMode="numeric"
          hint="How many tasks may use it at once. Others wait."
          defaultValue={environment?.capacity ?? 1}
          required
        />
        {SETTINGS[kind].map(({ key, label, type, hint }) => (
          <Field
            key={key}
            name={fieldNameOf(key)}
            label={label}
            hint={hint}
            type={type === 'script' || type === 'variables' ? 'lines' : 'text'}
            inputMode={type === 'number' ? 'numeric' : undefined}
            className={type === 'script' ? 'whole-row' : ''}
            defaultValue={settingText(environment?.settings[key])}
          />
        ))}
      </div>
    </Form>
  );
}
