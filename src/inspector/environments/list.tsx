import { useQuery } from '@tanstack/react-query';
import { Container, Globe, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { environmentPath } from '../addresses.ts';
import { PageHead } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Badge } from '../parts/status.tsx';
import { draftFor, EnvironmentForm, useEnvironmentDraft } from './form.tsx';
import { type Environment, environmentsQuery } from './queries.ts';

export function Occupancy({ environment: { in_use, capacity } }: { environment: Environment }): ReactNode {
  return (
    <Badge tone={in_use >= capacity ? 'ask' : in_use ? 'busy' : 'idle'}>
      {in_use} of {capacity} in use
    </Badge>
  );
}

export function Environments(): ReactNode {
  const list = useQuery(environmentsQuery);
  const [draft, setDraft] = useEnvironmentDraft();
  const [, navigate] = useLocation();
  return (
    <>
      <PageHead title="Environments" lead="Services and browsers that a plan's tasks may ask for.">
        <button type="button" className="primary" disabled={Boolean(draft)} onClick={() => setDraft(draftFor())}>
          <Plus /> Add an environment
        </button>
      </PageHead>
      {draft && (
        <EnvironmentForm draft={draft} setDraft={setDraft} onSaved={({ name }) => navigate(environmentPath(name))} />
      )}
      <Loaded query={list}>
        {(environments) =>
          environments.length ? (
            <ul className="list">
              {environments.map((each) => (
                <li key={each.name} className="linked row">
                  {each.kind === 'browser' ? <Globe className="muted" /> : <Container className="muted" />}
                  <div className="grow">
                    <Link href={environmentPath(each.name)}>{each.name}</Link>
                    <p className="muted">{[each.kind, each.description].filter(Boolean).join(' · ')}</p>
                  </div>
                  <Occupancy environment={each} />
                </li>
              ))}
            </ul>
          ) : (
            !draft && (
              <Empty title="No environments yet">
                Add the database that your tests need, or a browser in which an agent can try your app.
              </Empty>
            )
          )
        }
      </Loaded>
    </>
  );
}
