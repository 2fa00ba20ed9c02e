import { posix } from 'node:path';
import { cancellationSignal } from '@temporalio/activity';
import { INSIDE } from '../../src/domain/execution/sandbox.ts';
import { countFaults, duplicates, judge, MAX_FINDINGS, repeats } from '../../src/domain/review/findings.ts';
import type { Artifacts } from '../../src/domain/run/artifacts.ts';
import { decodeText } from '../../src/domain/text/decode.ts';
import { getArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { once } from '../../src/store/idempotency.ts';
import { setReproducedFindings } from '../../src/store/record.ts';
import { unfixedFindings } from '../../src/store/reviews.ts';
import type { ObjectStore, TreeEntry } from '../../src/workspace/object-store.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';
import { runAlone } from './command.ts';
import { countStillFailing } from './recheck.ts';

const MAX_LINE_CHARACTERS = 300;

const relative = (path: string): string => posix.normalize(path.trim().replace(`${INSIDE.files}/`, ''));

async function lineOf(store: ObjectStore, file: TreeEntry | undefined, line: number): Promise<string | undefined> {
  const [bytes] = file?.mode.startsWith('100') ? await store.readBlobs([file.sha]) : [];
  const text = bytes && decodeText(bytes).split('\n', line)[line - 1];
  return text?.replaceAll('\0', '').trim().slice(0, MAX_LINE_CHARACTERS);
}

export function reproduceActivity(deps: Dependencies): Pick<RegularActivities, 'reproduceFindings'> {
  const { db } = deps;

  return {
    async reproduceFindings({ runId, files }) {
      const open = await openRun(deps, runId);
      const { findings } = await getArtifact(db, runId, 'code_review');
      const earlier = (await unfixedFindings(db, open.run)).map(({ finding }) => finding);
      const result: Artifacts['findings'] = { commit: files.commit, shown: [], dropped: 0, repeated: 0, overLimit: 0 };
      const { store } = open.disk;
      await store.ensureCommit(files.commit, cancellationSignal());
      const entries = new Map((await store.list(files.commit)).map((entry) => [entry.path, entry]));
      for (const [index, proposed] of findings.entries()) {
        const path = relative(proposed.path);
        const finding = { ...proposed, path, code: await lineOf(store, entries.get(path), proposed.line) };
        if (result.shown.some((other) => duplicates(finding, other))) continue;
        const script = finding.command?.trim();
        if (earlier.some((other) => repeats(finding, other))) result.repeated++;
        else if (result.shown.length === MAX_FINDINGS) result.overLimit++;
        else if (!script) result.shown.push(finding);
        else {
          const { record, wasStopped } = await once(db, { runId, activity: 'reproduce', input: index }, () =>
            runAlone(deps, open, files, `finding/${index}`, script),
          );
          const judged = judge(finding, record, wasStopped);
          if (judged) result.shown.push(judged);
          else result.dropped++;
        }
      }
      result.stillFailing = await countStillFailing(deps, open.run, files);
      await setReproducedFindings(db, runId, countFaults(result));
      await saveArtifact(db, runId, 'findings', result);
    },
  };
}
