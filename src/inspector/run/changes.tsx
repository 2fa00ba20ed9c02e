import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { isCheckOnly } from '../../client/outcome.ts';
import { type RunDetail, unwrap } from '../../client/requests.ts';
import { api, ofRun } from '../api.ts';
import { useParameter } from '../hooks.ts';
import { Choice } from '../parts/controls.tsx';
import { Patch } from '../parts/diff.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { lineNotesOf } from './line-notes.tsx';
import { LIVE_REFRESH_MS, type ViewProps } from './model.ts';

function captionOf(run: RunDetail): string {
  if (isCheckOnly(run)) return 'The pull request as it was checked. This run changes no file.';
  if (run.status === 'passed' && run.mode === 'live') return 'The change as it was published.';
  return run.ended_at ? 'The work as it stood when the run ended.' : 'The work so far. It may still change.';
}

export default function Changes({ run }: ViewProps): ReactNode {
  const [layout, setLayout] = useParameter('layout');
  const diff = useQuery({
    queryKey: ['diff', run.id, run.status],
    queryFn: () => unwrap(api.GET('/v1/runs/{id}/diff', ofRun(run.id))),
    select: ({ parts }) => parts.filter((part) => part.diff || part.omitted_files),
    placeholderData: keepPreviousData,
    refetchInterval: run.status === 'running' && LIVE_REFRESH_MS,
  });
  return (
    <Loaded query={diff} what="Comparing the files">
      {(parts) =>
        parts.length ? (
          <>
            <div className="row toolbar">
              <p className="muted grow">{captionOf(run)}</p>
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
                <Patch
                  notes={task ? [] : lineNotesOf(run)}
                  diff={text}
                  omitted={omitted_files}
                  viewType={layout === 'split' ? 'split' : 'unified'}
                />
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
