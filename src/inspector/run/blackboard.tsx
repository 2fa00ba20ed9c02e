import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { unwrap } from '../../client/requests.ts';
import { api, ofRun } from '../api.ts';
import { Card, Fold } from '../parts/layout.tsx';
import { Loaded } from '../parts/states.tsx';
import { Prose } from '../parts/text.tsx';
import type { LogEvent } from './model.ts';

export const entryName = (task: string | null, name: string): string => (task ? `${task}: ${name}` : name);

export function Blackboard({ runId, events }: { runId: string; events: LogEvent[] }): ReactNode {
  const board = useQuery({
    queryKey: ['blackboard', runId, events.findLast(({ type }) => type === 'blackboard_written')?.id],
    queryFn: () => unwrap(api.GET('/v1/runs/{id}/blackboard', ofRun(runId))),
    placeholderData: keepPreviousData,
  });
  return (
    <Card title="Blackboard" aside={<span className="muted">Findings that tasks share</span>}>
      <div className="stack tight">
        <Loaded query={board}>
          {({ entries }) =>
            entries.map(({ key, task, name, revision, value }) => (
              <Fold
                key={key}
                summary={
                  <>
                    <code>{`${entryName(task, name)} r${revision}`}</code>
                    <span className="muted clipped">{value.slice(0, 300)}</span>
                  </>
                }
              >
                <Prose text={value} />
              </Fold>
            ))
          }
        </Loaded>
      </div>
    </Card>
  );
}
