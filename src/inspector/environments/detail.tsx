import { useQuery } from '@tanstack/react-query';
import { Pencil } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { unwrap } from '../../client/requests.ts';
import { runPath } from '../../domain/network/http.ts';
import { api, hasStatus, queries } from '../api.ts';
import { counted } from '../format.ts';
import { useAction } from '../hooks.ts';
import { Confirm } from '../parts/controls.tsx';
import { Card, Facts, PageHead } from '../parts/layout.tsx';
import { Loaded, Missing, Problem } from '../parts/states.tsx';
import { draftFor, EnvironmentForm, useEnvironmentDraft } from './form.tsx';
import { Images, Leases, Snapshots } from './history.tsx';
import { Occupancy } from './list.tsx';
import { byName, type Environment, environmentQuery, environmentsQuery } from './queries.ts';
import { SETTINGS, settingText } from './settings.ts';

function Settings({ environment }: { environment: Environment }): ReactNode {
  const facts = SETTINGS[environment.kind].map(({ key, label }) => {
    const text = settingText(environment.settings[key]);
    return [label, text && <pre key={key}>{text}</pre>];
  });
  return (
    <Card title="Settings" aside={<Occupancy environment={environment} />}>
      <Facts facts={{ Kind: environment.kind, ...Object.fromEntries(facts) }} />
    </Card>
  );
}

function Needed({ runIds }: { runIds: string[] }): ReactNode {
  if (!runIds.length) return null;
  return (
    <strong>
      {' '}
      Without it, {counted(runIds.length, 'unfinished run')} with a plan that needs it will fail:
      {runIds.map((id) => (
        <Link key={id} href={runPath(id)}>
          {' '}
          {id.slice(0, 8)}
        </Link>
      ))}
    </strong>
  );
}

export function EnvironmentPage({ name }: { name: string }): ReactNode {
  const detail = useQuery(environmentQuery(name));
  const [draft, setDraft] = useEnvironmentDraft(name);
  const [, navigate] = useLocation();
  const remove = useAction({
    mutationFn: () => unwrap(api.DELETE('/v1/environments/{name}', byName(name))),
    onSuccess() {
      setDraft(undefined);
      navigate('/environments');
      queries.removeQueries(environmentsQuery);
    },
  });
  if (hasStatus(detail.error, 404))
    return (
      <Missing title="There is no such environment">
        It may have been removed. Go to <Link href="/environments">the environments</Link>.
      </Missing>
    );
  return (
    <Loaded query={detail}>
      {(environment) => (
        <>
          <PageHead title={name} lead={environment.description}>
            <button
              type="button"
              disabled={Boolean(draft)}
              onClick={() => {
                remove.reset();
                setDraft(draftFor(environment));
              }}
            >
              <Pencil /> Edit
            </button>
            <Confirm verb="Remove" question={`Remove ${name}?`} onConfirm={remove.run}>
              Plans will no longer be able to use it, and its images, leases and snapshots are deleted.
              <Needed runIds={environment.needed_by} />
            </Confirm>
          </PageHead>
          <Problem error={remove.error} />
          {draft && <EnvironmentForm draft={draft} setDraft={setDraft} />}
          <div className="with-side">
            <div className="stack">
              <Leases leases={environment.leases} />
              <Snapshots snapshots={environment.snapshots} />
              <Images images={environment.images} />
            </div>
            <Settings environment={environment} />
          </div>
        </>
      )}
    </Loaded>
  );
}
