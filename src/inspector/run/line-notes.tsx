import type { RunDetail } from '../../client/requests.ts';
import type { LineNote } from '../parts/diff.tsx';
import { Badge } from '../parts/status.tsx';
import { FindingText } from './findings.tsx';
import { artifactsOf } from './model.ts';

function unnoticedNote(place: string): LineNote[] {
  const [, path, first, last] = place.match(/^(.*):(\d+)(?:-(\d+))?$/s) ?? [];
  if (!path) return [];
  const content = (
    <p className="row">
      <Badge tone="ask">Unnoticed</Badge>
      <span>
        No test fails when <code className="wrapped">{place}</code> is reverted.
      </span>
    </p>
  );
  return [{ path, line: Number(last ?? first), content }];
}

/** Returns what the run's review and its last check found about single lines. */
export function lineNotesOf(run: RunDetail): LineNote[] {
  const check = artifactsOf(run, 'check').at(-1);
  const report = artifactsOf(run, 'test_report').find(({ key }) => key === check?.key)?.content;
  const findings = artifactsOf(run, 'findings').at(-1)?.content.shown ?? [];
  return [
    ...findings.map((finding) => ({ ...finding, content: <FindingText finding={finding} /> })),
    ...(report?.unnoticed ?? []).flatMap(unnoticedNote),
  ];
}
