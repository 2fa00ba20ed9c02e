import { useQuery } from '@tanstack/react-query';
import { type KeyboardEvent, type ReactNode, useId, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { type components, unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import {
  DEFAULT_PIPELINE,
  OFFERED_PIPELINES,
  PIPELINES,
  type Pipeline,
  runsOn,
} from '../../domain/pipelines/pipelines.ts';
import { api, repositoriesQuery } from '../api.ts';
import { newKey, useDraft } from '../drafts.ts';
import { useAction, useParameter } from '../hooks.ts';
import { Choice } from '../parts/controls.tsx';
import { type BoundField, Field, Form, readNumber } from '../parts/form.tsx';
import { PageHead } from '../parts/layout.tsx';
import { Loaded } from '../parts/states.tsx';

type NewRunBody = components['schemas']['NewRun'];
type FieldName = 'repo' | 'task' | 'issue' | 'base' | 'max_budget_usd';

interface Draft extends Partial<Record<FieldName, string>> {
  pipeline: Pipeline;
  /** It stays until a run has started, so that another try opens no second issue, whatever was corrected. */
  key: string;
  /** The first request that was sent with this key. */
  sent?: string;
}

/** A request for another repository or thread is another request. */
const keyFor = (key: string, { repo, issue = 0 }: NewRunBody): string =>
  `${key}/${issue}/${encodeURIComponent(repo.toLowerCase())}`.slice(0, 255);

function bodyOf(pipeline: Pipeline, fields: FormData): NewRunBody {
  const text = (name: FieldName): string | undefined => String(fields.get(name) ?? '').trim() || undefined;
  const number = (name: FieldName): number | undefined => readNumber(name, text(name) ?? '');
  return {
    repo: text('repo') ?? '',
    pipeline: pipeline as NewRunBody['pipeline'],
    task: text('task')?.replaceAll('\r\n', '\n'),
    issue: number('issue'),
    base: text('base'),
    max_budget_usd: number('max_budget_usd'),
  };
}

function NewRunForm({ usualRepo, repositories }: { usualRepo: string; repositories: string[] }): ReactNode {
  const [, navigate] = useLocation();
  const [typed, setDraft] = useDraft<Draft>('new run');
  const draft: Draft = typed ?? { pipeline: DEFAULT_PIPELINE, key: newKey() };
  const [earlierRun, setEarlierRun] = useState<string>();
  const { pipeline } = draft;
  const listId = useId();
  const starting = useAction({
    async mutationFn(fields: FormData): Promise<void> {
      setEarlierRun(undefined);
      const body = bodyOf(pipeline, fields);
      const { key, sent = JSON.stringify(body) } = draft;
      setDraft({ ...draft, sent });
      const call = api.POST('/v1/runs', { body, params: { header: { 'idempotency-key': keyFor(key, body) } } });
      const { id } = await unwrap(call);
      if ((await call).response.status === 200 && sent !== JSON.stringify(body)) {
        setDraft({ ...draft, key: newKey(), sent: undefined });
        return setEarlierRun(id);
      }
      setDraft(undefined);
      navigate(runPath(id));
    },
  });
  const bound = (name: FieldName, usual = ''): BoundField => ({
    name,
    value: draft[name] ?? usual,
    onChange: ({ target }) => setDraft({ ...draft, [name]: target.value }),
  });
  function cancel(): void {
    setDraft(undefined);
    navigate('/');
  }
  const needsPull = !runsOn(pipeline, { isPull: false });
  const buttons = (
    <>
      <button type="submit" className="primary" disabled={starting.isPending}>
        {starting.isPending ? 'Starting…' : 'Start the run'}
      </button>
      <button type="button" disabled={starting.isPending} onClick={cancel}>
        Cancel
      </button>
    </>
  );
  return (
    <Form label="New run" action={starting} buttons={buttons}>
      <div className="pair">
        <Field
          label="Repository"
          hint="The App must be installed on it."
          list={listId}
          placeholder="owner/name"
          required
          {...bound('repo', usualRepo)}
        />
        <Choice
          label="Kind of run"
          value={pipeline}
          onChange={(chosen) => setDraft({ ...draft, pipeline: chosen as Pipeline })}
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
          type="lines"
          hint="What should be done. It may be empty if the issue says it."
          onKeyDown={({ key, ctrlKey, metaKey, currentTarget }: KeyboardEvent<HTMLElement>) =>
            key === 'Enter' && (ctrlKey || metaKey) && currentTarget.closest('form')?.requestSubmit()
          }
          {...bound('task')}
        />
      )}
      <Field
        label={needsPull ? 'Pull request' : 'Issue or pull request'}
        hint={needsPull ? 'Its number.' : 'Optional. Without a number, an issue is opened with the task.'}
        inputMode="numeric"
        required={needsPull}
        {...bound('issue')}
      />
      <div className="pair">
        {!needsPull && (
          <Field label="Base branch" hint="Optional. Leave empty for the default branch." {...bound('base')} />
        )}
        <Field
          label="Budget in dollars"
          inputMode="decimal"
          hint="Optional. Leave empty for the repository's budget."
          {...bound('max_budget_usd')}
        />
      </div>
      {earlierRun && (
        <p className="callout" data-tone="ask" role="alert">
          An earlier try had already started <Link href={runPath(earlierRun)}>this run</Link>, which may lack your later
          changes. Start again only if you want a second one.
        </p>
      )}
    </Form>
  );
}

export default function NewRun(): ReactNode {
  const repositories = useQuery(repositoriesQuery);
  const [repo] = useParameter('repo');
  return (
    <div className="stack new-run">
      <PageHead title="New run" />
      <Loaded query={repositories}>
        {(names) => <NewRunForm usualRepo={repo || (names.length === 1 && names[0]) || ''} repositories={names} />}
      </Loaded>
    </div>
  );
}
