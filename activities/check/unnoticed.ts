import { withEvidence } from '../../src/domain/comments/description.ts';
import type { Evidence } from '../../src/domain/evidence/evidence.ts';
import { unnoticedLimitMs } from '../../src/domain/project/settings.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { threadLane } from '../../src/domain/thread/triggers.ts';
import { isWorthSearching, withUnnoticed } from '../../src/evidence/compare.ts';
import { editPull, getPull } from '../../src/github/pulls.ts';
import { findArtifact, getArtifact, replaceArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import type { Sql } from '../../src/store/database.ts';
import { hasWaitingDeliveries } from '../../src/store/inbox.ts';
import { lastRunOn } from '../../src/store/runs.ts';
import { checkKey } from '../../src/store/summary.ts';
import { type Dependencies, type OpenRun, openRun } from '../dependencies.ts';
import { setupPlanOf } from '../recipe/setup-plan.ts';
import type { RegularActivities } from '../types.ts';
import { checkerOf } from './context.ts';

const POLL_MS = 500;

/** Returns true if a request is waiting for this run to end, or a later run has started on its pull request. */
async function isInTheWay(sql: Sql, { id, repo, issue, prNumber }: Run): Promise<boolean> {
  if (await hasWaitingDeliveries(sql, threadLane(repo.id, issue))) return true;
  const later = prNumber === null ? undefined : await lastRunOn(sql, repo.id, prNumber);
  return later !== undefined && later.id !== id;
}

/** Edits the findings into the body of the pull request that this run has opened. What a person has edited stays. */
async function editBody(
  { db }: Dependencies,
  { run, target, api }: OpenRun,
  before: Evidence,
  after: Evidence,
): Promise<void> {
  const written = target.head ? undefined : await findArtifact(db, run.id, 'pull_request');
  if (!written || run.prNumber === null) return;
  const [recipe, { sha }] = await Promise.all([findArtifact(db, run.id, 'recipe'), getArtifact(db, run.id, 'commit')]);
  const edited = (body: string): string => withEvidence(body, before, after, { recipe, published: sha });
  if (edited(written.body) === written.body) return;
  const { body } = (await getPull(api, run.prNumber)).thread;
  if (edited(body) !== body) await editPull(api, run.prNumber, { body: edited(body) });
  await replaceArtifact(db, run.id, 'pull_request', { ...written, body: edited(written.body) });
}

export function unnoticedActivity(deps: Dependencies): Pick<RegularActivities, 'findUnnoticed'> {
  const { db } = deps;
  return {
    async findUnnoticed({ runId, files, tenancies }) {
      const key = checkKey(files);
      const [open, evidence] = await Promise.all([openRun(deps, runId), findArtifact(db, runId, 'check', key)]);
      const limitMs = unnoticedLimitMs(open.settings);
      if (!limitMs || !evidence || !isWorthSearching(evidence)) return;
      const plan = await setupPlanOf(deps, open);
      const leases = tenancies.map((lease) => ({ runId, ...lease }));
      const checker = checkerOf(deps, open, { leases, hosts: plan.workingHosts });
      const stop = new AbortController();
      const timeout = setTimeout(() => stop.abort(), limitMs);
      const poll = setInterval(async () => {
        if (await isInTheWay(db, open.run).catch(() => false)) stop.abort();
      }, POLL_MS);
      try {
        const gathered = { evidence, report: await getArtifact(db, runId, 'test_report', key) };
        const found = await withUnnoticed(checker, plan, gathered, stop.signal);
        await editBody(deps, open, evidence, found.evidence);
        await db.transaction(async (sql) => {
          await replaceArtifact(sql, runId, 'test_report', found.report, key);
          await replaceArtifact(sql, runId, 'check', found.evidence, key);
          await saveArtifact(sql, runId, 'unnoticed', { places: found.report.unnoticed }, key);
        });
      } finally {
        clearTimeout(timeout);
        clearInterval(poll);
      }
    },
  };
}
