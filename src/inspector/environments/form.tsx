import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { unwrap } from '../../client/requests.ts';
import type { EnvironmentKind } from '../../domain/execution/environments.ts';
import { api } from '../api.ts';
import { Choice, Field } from '../parts/controls.tsx';
import { Problem } from '../parts/states.tsx';
import { byName, type Environment, rereadEnvironments } from './queries.ts';
import { readSettings, SETTINGS, settingText } from './settings.ts';

const INPUT_TYPES = { line: 'text', number: 'number', script: 'lines', variables: 'lines' };

function save(earlier: Environment | undefined, kind: EnvironmentKind, fields: FormData): Promise<Environment> {
  const fieldOf = (key: string): string => String(fields.get(key) ?? '');
  const body = {
    capacity: Number(fieldOf('capacity')),
    description: fieldOf('description').trim(),
    settings: readSettings(kind, fieldOf, earlier?.settings ?? {}),
  };
  return unwrap(
    earlier
      ? api.PATCH('/v1/environments/{name}', { ...byName(earlier.name), body })
      : api.POST('/v1/environments', { body: { name: fieldOf('name'), kind, ...body } }),
  );
}

interface FormProps {
  /** The environment to edit. Without it, the form adds a new one. */
  environment?: Environment;
  onClose(saved?: Environment): void;
}

export function EnvironmentForm({ environment, onClose }: FormProps): ReactNode {
  const [kind, setKind] = useState<EnvironmentKind>(environment?.kind ?? 'container');
  const saving = useMutation({
    mutationFn: async (fields: FormData) => save(environment, kind, fields),
    onSuccess: (saved) => rereadEnvironments().then(() => onClose(saved)),
  });
  const title = environment ? `Edit ${environment.name}` : 'Add an environment';
  return (
    <form
      className="card stack"
      aria-label={title}
      // The form uses `onSubmit`, since an `action` would empty the fields even when the server refuses them.
      onSubmit={(event) => {
        event.preventDefault();
        saving.mutate(new FormData(event.currentTarget));
      }}
    >
      <h2>{title}</h2>
      <div className="fields">
        {!environment && (
          <>
            <Field
              label="Name"
              name="name"
              hint="Lowercase letters, digits, dots, dashes and underscores."
              pattern="[a-z0-9][a-z0-9_.\-]{0,63}"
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
          type="number"
          hint="How many tasks may use it at once. Others wait."
          defaultValue={environment?.capacity ?? 1}
          required
        />
        {SETTINGS[kind].map(({ key, label, type, hint }) => (
          <Field
            key={key}
            name={key}
            label={label}
            hint={hint}
            type={INPUT_TYPES[type]}
            className={type === 'script' ? 'whole-row' : ''}
            defaultValue={settingText(environment?.settings[key])}
          />
        ))}
      </div>
      <Problem error={saving.error} />
      <div className="row">
        <button type="submit" className="primary" disabled={saving.isPending}>
          Save
        </button>
        <button type="button" onClick={() => onClose()}>
          Cancel
        </button>
        {environment && <span className="muted">Changes apply to new leases only.</span>}
      </div>
    </form>
  );
}
