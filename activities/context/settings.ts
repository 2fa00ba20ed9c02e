import { closest } from 'fastest-levenshtein';
import { parseDuration } from '../../src/domain/common/duration.ts';
import { PullhandError } from '../../src/domain/common/errors.ts';
import { matchesHost } from '../../src/domain/network/hosts.ts';
import { changesFiles, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { limitedSettings, SETTINGS_PATH, type Settings } from '../../src/domain/project/settings.ts';
import { sequenceOf } from '../../src/domain/run/custom-steps.ts';
import { modeOf } from '../../src/domain/run/modes.ts';
import { isAutomatic } from '../../src/domain/run/request.ts';
import type { Run } from '../../src/domain/run/run.ts';
import { mayUseMcp } from '../../src/domain/run/trust.ts';
import { codeSpan } from '../../src/domain/text/defuse.ts';
import { getRepository, readSettings } from '../../src/github/repository.ts';
import { once } from '../../src/store/idempotency.ts';
import { setStages } from '../../src/store/progress.ts';
import { saveSettings } from '../../src/store/record.ts';
import { rememberRepo } from '../../src/store/repositories.ts';
import { holdsStrangersWork } from '../../src/store/runs.ts';
import { AGENT_STAGES } from '../agent/definitions.ts';
import { type Dependencies, specOf } from '../dependencies.ts';
import { modelOf, modelsOf } from '../models.ts';
import type { WorkflowSettings } from '../types.ts';
import { fetchPack } from './pack.ts';
import { findStartingPoint, type StartingPoint } from './starting-point.ts';

function requireSupported(deps: Dependencies, { pipeline }: Run, settings: Settings): void {
  const { mcp } = deps;
  const stages = Object.keys(AGENT_STAGES);
  const unknownStage = Object.keys(settings.models ?? {}).find((stage) => !stages.includes(stage));
  if (unknownStage) {
    const nearest = closest(unknownStage.slice(0, 100), stages);
    throw new PullhandError(
      'InvalidConfig',
      `\`${SETTINGS_PATH}\`: \`models\` names ${codeSpan(unknownStage)}, which is not an agent stage. The nearest one is \`${nearest}\`.`,
    );
  }
  const models = PIPELINES[pipeline].hasNoAgent ? [] : modelsOf(deps, settings);
  const unpriced = models.find(({ hasPrice }) => !hasPrice);
  for (const { name, url } of settings.steps) {
    const { hostname = '', port, protocol } = url && URL.canParse(url) ? new URL(url) : ({} as Partial<URL>);
    if (!url || matchesHost(deps.steps.hosts, hostname, Number(port || (protocol === 'https:' ? 443 : 80)))) continue;
    throw new PullhandError(
      'InvalidConfig',
      `The step \`${name}\` calls ${codeSpan(hostname || url)}, which the operator has not listed in \`PULLHAND_STEP_HOSTS\`.`,
    );
  }
  if (settings.max_budget_usd !== undefined && unpriced) {
    const remedy = 'Ask the operator to set `PULLHAND_MODEL_PRICE`, or remove the budget (automations require one).';
    throw new PullhandError(
      'InvalidConfig',
      `The budget cannot be enforced, because the price of ${codeSpan(unpriced.name)} is unknown. ${remedy}`,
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

/** Returns the repository's settings as they apply to this run. `fixed` overrides them. */
export async function settingsFor(deps: Dependencies, run: Run, fixed: Partial<Settings> = {}): Promise<Settings> {
  const { github, operatorLimits } = deps;
  const { maxCheckTimeout: _, ...operatorDefaults } = operatorLimits;
  const { defaults, overrides } = PIPELINES[run.pipeline];
  const mode = modeOf(run);
  const written = await readSettings(github.main.repo(run.repo), {
    ...operatorDefaults,
    ...defaults,
    ...mode.defaults,
  });
  const settings = {
    ...limitedSettings(written, run.input.options, operatorLimits),
    ...overrides,
    // An automation opens no sub-issues, because it must write nothing when it finds nothing.
    ...(isAutomatic(run) && { sub_issues: false }),
    ...(!mayUseMcp(run) && { mcp: [] }),
    ...mode.overrides,
    ...fixed,
  };
  requireSupported(deps, run, settings);
  return settings;
}

/** Resolves the settings and the commits that the run works with, once, and stores them. */
export function ensureSettings(deps: Dependencies, run: Run): Promise<StartingPoint> {
  const { db, github } = deps;
  // `ensureTerms` is part of stored idempotency keys, so it keeps its spelling.
  return once(db, { runId: run.id, activity: 'ensureTerms', input: null }, async () => {
    const api = github.main.repo(run.repo);
    const [repository, settings] = await Promise.all([getRepository(api), settingsFor(deps, run)]);
    await setStages(db, run.id, sequenceOf(run.pipeline, settings.steps, settings.sequence));
    const start = await findStartingPoint(api, run, repository);
    const { base, head } = start.target;
    const isFromWriters =
      start.target.isFromWriters && !(await holdsStrangersWork(db, run.repo.id, [base, head ?? base]));
    const place = { ...start.target, isFromWriters };
    const target = { ...place, ...(settings.spec && (await fetchPack(deps, run, place, settings.spec))) };
    const { version } = await specOf(deps, { target });
    await rememberRepo(db, { ...run.repo, fullName: repository.fullName });
    const model = PIPELINES[run.pipeline].hasNoAgent ? null : modelOf(deps, settings).name;
    await saveSettings(db, run.id, { settings, target, model, promptVersion: version });
    return start;
  });
}

export function workflowSettingsOf(run: Run, settings: Settings): WorkflowSettings {
  return {
    sequence: sequenceOf(run.pipeline, settings.steps, settings.sequence),
    customSteps: changesFiles(run.pipeline) ? settings.steps.map(({ name }) => name) : [],
    commandSteps: settings.steps.filter((step) => step.run).map(({ name }) => name),
    fixSteps: settings.steps.filter(({ fix }) => fix).map(({ name }) => name),
    fixRounds: settings.fix_rounds,
    parallelTasks: settings.parallel_tasks,
    needsPlanApproval: settings.plan_approval,
    hasSubIssues: settings.sub_issues,
    replyTimeoutMs: parseDuration(settings.reply_timeout) ?? 0,
    timeLimitMs: parseDuration(settings.timeout) ?? 0,
    mayChangeNothing: (PIPELINES[run.pipeline].revises || isAutomatic(run)) && modeOf(run).usesGitHub,
    scansFiles: true,
  };
}
