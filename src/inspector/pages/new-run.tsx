import { useMutation, useQuery } from '@tanstack/react-query';
import { type KeyboardEvent, type ReactNode, useId, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { type components, type Run, unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import {
  DEFAULT_PIPELINE,
  OFFERED_PIPELINES,
  PIPELINES,
  type Pipeline,
  runsOn,
} from '../../domain/pipelines/pipelines.ts';
import { api, repositoriesQuery } from '../api.ts';
import { useParameter } from '../hooks.ts';
import { Choice, Field } from '../parts/controls.tsx';
import { PageHead } from '../parts/layout.tsx';
import { Loaded, Problem } from '../parts/states.tsx';

type NewRunBody = components['schemas']['NewRun'];

function bodyOf(pipeline: Pipeline, fields: FormData): NewRunBody {
  const text = (name: string): string | undefined => String(fields.get(name) ?? '').trim() || undefined;
  const number = (name: string): number | undefined => (text(name) ? Number(text(name)?.replace('#', '')) : undefined);
  const body = { repo: text('repo') ?? '', task: text('task')?.replaceAll('\r\n', '\n'), issue: number('issue') };
  if (PIPELINES[pipeline].input.text === 'required' && !body.task && !body.issue)
    throw new Error('Say what should be done, or give the number of an issue.');
  return {
    ...body,
    pipeline: pipeline as NewRunBody['pipeline'],
    base: text('base'),
    max_budget_usd: number('budget'),
  };
}

/** Gives identical requests the same key, so that resending after a lost response starts no second run. */
function useIdempotencyKey(): (body: NewRunBody) => string {
  const [keys] = useState(() => new Map<string, string>());
  return (body) => {
    const request = JSON.stringify(body);
    // `randomUUID` is missing where the page is served without HTTPS.
    const key = keys.get(request) ?? crypto.getRandomValues(new Uint32Array(4)).join('-');
    keys.set(request, key);
    return key;
  };
}

function Form({ repositories }: { repositories: string[] }): ReactNode {
  const [, navigate] = useLocation();
  const [repo] = useParameter('repo');
  const [pipeline, setPipeline] = useState<Pipeline>(DEFAULT_PIPELINE);
  const listId = useId();
  const keyOf = useIdempotencyKey();
  const starting = useMutation({
    async mutationFn(fields: FormData): Promise<Run> {
      const body = bodyOf(pipeline, fields);
      return unwrap(api.POST('/v1/runs', { body, params: { header: { 'idempotency-key': keyOf(body) } } }));
    },
    onSuccess: ({ id }) => navigate(runPath(id)),
  });
  const needsPull = !runsOn(pipeline, { isPull: false });
  return (
    <form
      className="card stack"
      aria-label="New run"
      // The form uses `onSubmit`, since an `action` would empty the fields even when the server refuses them.
      onSubmit={(event) => {
        event.preventDefault();
        if (!starting.isPending) starting.mutate(new FormData(event.currentTarget));
      }}
    >
      <div className="pair">
        <Field
          label="Repository"
          name="repo"
          hint="The App must be installed on it."
          list={listId}
          placeholder="owner/name"
          pattern="\s*[\w\-]+/[\w.\-]+\s*"
          defaultValue={repo || (repositories.length === 1 ? repositories[0] : '')}
          required
        />
        <Choice
          label="Kind of run"
          value={pipeline}
          onChange={(chosen) => setPipeline(chosen as Pipeline)}
          options={OFFERED_PIPELINES.map((name) => [name, PIPELINES[name].title ?? name])}
        />
      </div>
      <datalist id={listId}>
        {repositories.map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      {PIPELINES[pipeline].input.text !== 'none' && (
        <Field
          label="Task"
          name="task"
          type="lines"
          hint="What should be done. It may be empty if the issue says it."
          onKeyDown={({ key, ctrlKey, metaKey, currentTarget }: KeyboardEvent<HTMLElement>) =>
            key === 'Enter' && (ctrlKey || metaKey) && currentTarget.closest('form')?.requestSubmit()
          }
        />
      )}
      <Field
        label={needsPull ? 'Pull request' : 'Issue or pull request'}
        name="issue"
        hint={needsPull ? 'Its number.' : 'Optional. Without a number, an issue is opened with the task.'}
        inputMode="numeric"
        pattern="\s*#?\d+\s*"
        required={needsPull}
      />
      <div className="pair">
        {!needsPull && <Field label="Base branch" name="base" hint="Optional. Leave empty for the default branch." />}
        <Field
          label="Budget in dollars"
          name="budget"
          type="number"
          step="0.01"
          hint="Optional. Leave empty for the repository's budget."
        />
      </div>
      <Problem error={starting.error} />
      <div className="row">
        <button type="submit" className="primary" disabled={starting.isPending}>
          {starting.isPending ? 'Starting…' : 'Start the run'}
        </button>
        <Link className="button" href="/">
          Cancel
        </Link>
      </div>
    </form>
  );
}

export default function NewRun(): ReactNode {
  const repositories = useQuery(repositoriesQuery);
  return (
    <div className="stack new-run">
      <PageHead title="New run" />
      <Loaded query={repositories}>{(names) => <Form repositories={names} />}</Loaded>
    </div>
  );
}
