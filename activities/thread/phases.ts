import type { RepoApi } from '../../src/github/app.ts';
import { closeIssue, ensureChildOf, ensureIssue, type SubIssue } from '../../src/github/issues.ts';
import { once } from '../../src/store/idempotency.ts';
import { type Dependencies, openRun } from '../dependencies.ts';
import type { RegularActivities } from '../types.ts';

export function phaseActivities(deps: Dependencies): Pick<RegularActivities, 'openPhase' | 'closePhase'> {
  async function ensurePhase(runId: string, stage: string): Promise<{ api: RepoApi; issue: SubIssue }> {
    const { run, api } = await openRun(deps, runId);
    const issue = await once(deps.db, { runId, activity: 'subIssue', input: stage }, async (operation) => {
      const title = `${stage.charAt(0).toUpperCase()}${stage.slice(1)} phase of #${run.issue}`;
      const body = `Pullhand closes this when the ${stage} phase of its work on #${run.issue} ends. Please comment there, not here.`;
      const created = await ensureIssue(api, title, body, operation);
      await ensureChildOf(api, run.issue, created);
      return created;
    });
    return { api, issue };
  }

  return {
    openPhase: async ({ runId, stage }) => void (await ensurePhase(runId, stage)),

    async closePhase({ runId, stage, isCompleted }) {
      const { api, issue } = await ensurePhase(runId, stage);
      await closeIssue(api, issue.number, isCompleted);
    },
  };
}
