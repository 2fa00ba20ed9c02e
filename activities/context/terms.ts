import { parseDuration } from '../../src/domain/duration.ts';
import { PullhandError } from '../../src/domain/errors.ts';
import type { Run } from '../../src/domain/run.ts';
import { limitedSettings, SETTINGS_PATH, type Settings } from '../../src/domain/settings.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { getRepository, readSettings } from '../../src/github/repository.ts';
import { once } from '../../src/store/idempotency.ts';
import { setTerms } from '../../src/store/record.ts';
import { rememberRepo } from '../../src/store/repositories.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Terms } from '../types.ts';
import { findStartingPoint, type StartingPoint } from './starting-point.ts';

function requireKeepable({ model, mcp }: Dependencies, settings: Settings): void {
  if (settings.max_budget_usd !== undefined && !model.hasPrice) {
    const remedy = 'Leave the budget out, or have the operator set `PULLHAND_MODEL_PRICE`.';
    throw new PullhandError(
      'InvalidConfig',
      `A budget cannot be kept, since the price of ${codeSpan(model.name)} is unknown. ${remedy}`,
    );
  }
  const unknown = settings.mcp.find((name) => !mcp.names.includes(name));
  if (unknown) {
    const offered = mcp.names.map(codeSpan).join(', ') || 'none';
    throw new PullhandError(
      'InvalidConfig',
      `\`${SETTINGS_PATH}\`: \`mcp\` names ${codeSpan(unknown)}, but the operator offers ${offered}.`,
    );
  }
}

/** Fixes, once, the settings and the commits that the run works with. */
export function ensureTerms(deps: Dependencies, run: Run): Promise<StartingPoint> {
  const { db, github, model, spec, ceilings } = deps;
  return once(db, { runId: run.id, activity: 'ensureTerms', input: null }, async () => {
    const api = github.main.repo(run.repo);
    const [repository, written] = await Promise.all([getRepository(api), readSettings(api, ceilings)]);
    const settings = limitedSettings(written, run.request.options, ceilings);
    requireKeepable(deps, settings);
    const start = await findStartingPoint(api, run, repository);
    await rememberRepo(db, { ...run.repo, fullName: repository.fullName });
    await setTerms(db, run.id, { settings, target: start.target, model: model.name, promptVersion: spec.version });
    return start;
  });
}

export function termsOf(settings: Settings): Terms {
  return {
    fixRounds: settings.fix_rounds,
    needsPlanApproval: settings.plan_approval,
    hasSubIssues: settings.sub_issues,
    replyTimeoutMs: parseDuration(settings.reply_timeout) ?? 0,
    timeLimitMs: parseDuration(settings.timeout) ?? 0,
  };
}
