import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { isCheckOnly } from '../../client/outcome.ts';
import { unwrap } from '../../client/requests.ts';
import { api, ofRun } from '../api.ts';
import { useParameter } from '../hooks.ts';
import { Choice } from '../parts/controls.tsx';
import { Patch } from '../parts/diff.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { LIVE_REFRESH_MS, type ViewProps } from './model.ts';

export default function Changes({ run }: ViewProps): ReactNode {
  const [layout, setLayout] = useParameter('layout');
  const diff = useQuery({
    queryKey: ['diff', run.id, run.status],
    queryFn: () => unwrap(api.GET('/v1/runs/{id}/diff', ofRun(run.id))),
    select: ({ parts }) => parts.filter((part) => part.diff || part.omitted_files),
    enabled: !isCheckOnly(run),
    placeholderData: keepPreviousData,
    refetchInterval: run.status === 'running' && LIVE_REFRESH_MS,
  });
  const isPublished = run.status === 'passed' && run.mode === 'live';
  if (isCheckOnly(run))
    return <Empty title="This run changes no file">It checks the pull request as it is. See the evidence.</Empty>;
  return (
    <Loaded query={diff} what="Comparing the files">
      {(parts) =>
        parts.length ? (
          <>
            <div className="row toolbar">
              <p className="muted grow">
                {isPublished
                  ? 'The change as it was published.'
                  : run.ended_at
                    ? 'The work as it stood when the run ended.'
                    : 'The work so far. It may still change.'}
              </p>
              <Choice
                label="Layout"
                value={layout}
                onChange={setLayout}
                options={[
                  ['', 'Unified'],
                  ['split', 'Side by side'],
                ]}
              />
            </div>
            {parts.map(({ task, diff: text, omitted_files }) => (
              <section key={task} className="stack">
                {task && <h2>{run.tasks.find(({ id }) => id === task)?.title ?? task}</h2>}
                <Patch diff={text} omitted={omitted_files} viewType={layout === 'split' ? 'split' : 'unified'} />
              </section>
            ))}
          </>
        ) : (
          <Empty title="No file has changed">
            {run.ended_at ? 'The log shows what the run did instead.' : 'Edits appear here as the builder makes them.'}
          </Empty>
        )
      }
    </Loaded>
  );
}
