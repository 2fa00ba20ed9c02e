import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from 'hono';
import type { Static } from 'typebox';
import { paragraphs, SHARE } from '../domain/comments/parts.ts';
import { DEFAULT_PIPELINE, PIPELINE_OPTIONS, PIPELINES, type Pipeline, runsOn } from '../domain/pipelines/pipelines.ts';
import { DEFAULT_MODE, MODES, type Mode, modeOf } from '../domain/run/modes.ts';
import type { RunOptions } from '../domain/run/options.ts';
import { isAutomatic, makeRequest, restartRequest } from '../domain/run/request.ts';
import { NO_THREAD, ownerOf, type RepoRef, type Run, type RunRequest, type Thread } from '../domain/run/run.ts';
import { hasEnded } from '../domain/run/states.ts';
import { oneLine } from '../domain/text/clip.ts';
import { codeSpan, defuse, defusePlain } from '../domain/text/defuse.ts';
import { withoutInvisibles } from '../domain/text/visible.ts';
import { isPlainBranchName } from '../domain/thread/commands.ts';
import { ensureIssue } from '../github/issues.ts';
import { headOf } from '../github/refs.ts';
import { getRepository } from '../github/repository.ts';
import { findThread } from '../github/threads.ts';
import { claimRequest, releaseRequest } from '../store/api-requests.ts';
import { once } from '../store/idempotency.ts';
import { lastDeliveryId } from '../store/inbox.ts';
import { ensureRun, lastRunOn, runTriggeredBy } from '../store/runs.ts';
import { startAutomationRun } from './automations.ts';
import { callerOf, operatorOnly, requireWriter } from './caller.ts';
import { requireRun, toRunBody } from './reading.ts';
import { type ApiDependencies, type ApiError, badField, badRequest, type Handlers } from './routing.ts';
import { storeApiRequest } from './run-requests.ts';
import type { NewRun } from './schemas.ts';
import { requireHourlyRoom, requireServed, threadBusy } from './served.ts';

type NewRunBody = Static<typeof NewRun>;

const CLAIM_POLL_MS = 100;

function wrongThread(pipeline: Pipeline): ApiError {
  const isForIssues = PIPELINES[pipeline].input.thread === 'issue';
  return badRequest(`issue must ${isForIssues ? 'not ' : ''}be a pull request, for the ${pipeline} pipeline.`, {
    issue: `This kind of run needs the number of ${isForIssues ? 'an issue' : 'a pull request'}.`,
  });
}

function checkNewRun(body: NewRunBody): void {
  const { task, issue, base, branch, pipeline = DEFAULT_PIPELINE } = body;
  const misplaced = PIPELINE_OPTIONS.find((option) => option.pipeline !== pipeline && option.name in body);
  if (misplaced) throw badRequest(`${misplaced.name} is only for the ${misplaced.pipeline} pipeline.`);
  if (issue === undefined && !runsOn(pipeline, { isPull: false })) throw wrongThread(pipeline);
  if (task === undefined && issue === undefined && !PIPELINES[pipeline].input.defaultTitle)
    throw badRequest('task or issue is required.', {
      task: 'Say what should be done, or give the number of an issue.',
    });
  for (const [field, name] of Object.entries({ base, branch })) {
    if (name !== undefined && !isPlainBranchName(name)) throw badField(field, 'This is not a valid branch name.');
  }
  if (branch !== undefined && branch === base) throw badRequest('branch must differ from base.');
}

/** Rejects options that are for the operator only. A signed-in person may request only what a comment could. */
function requireAllowedOptions(c: Context, { debug, spec }: RunOptions, mode: Mode): void {
  if (callerOf(c).isOperator) return;
  if (debug || spec) throw operatorOnly('A run with debug or spec');
  if (MODES[mode].isForOperatorOnly) throw operatorOnly(`A run in ${mode} mode`);
}

function optionsOf(body: NewRunBody): RunOptions {
  const { base, branch, spec, debug, model, max_turns: maxTurns, max_budget_usd: budget } = body;
  const own = Object.entries(body).filter(([field]) => PIPELINE_OPTIONS.some(({ name }) => name === field));
  const ofPipeline = Object.fromEntries(own.map(([name, value]) => [name, String(value)]));
  return { base, branch, spec, debug, model, maxTurns, budget, ofPipeline };
}

export function startingHandlers(deps: ApiDependencies): Pick<Handlers, 'createRun' | 'retryRun'> {
  const { db, github, onStored } = deps;

  async function requireAdmission(
    c: Context,
    repo: RepoRef,
    issue: number | undefined,
    triggerKey: string,
  ): Promise<void> {
    const last = issue === undefined ? undefined : await lastRunOn(db, repo.id, issue);
    if (last && !hasEnded(last.status)) throw threadBusy();
    await requireHourlyRoom(deps, c, repo, triggerKey);
  }

  async function start(triggerKey: string, repo: RepoRef, request: RunRequest): Promise<Run> {
    const run = await db.transaction(async (sql) => {
      const created = await ensureRun(sql, { triggerKey, repo, request });
      if (!created) throw threadBusy();
      await storeApiRequest(sql, created, { command: 'start' });
      return created;
    });
    onStored();
    return run;
  }

  async function threadFor(
    c: Context,
    repo: RepoRef,
    task: string,
    usesGitHub: boolean,
    triggerKey: string,
  ): Promise<Thread> {
    const title = defusePlain(oneLine(task.split('\n')[0] ?? '', 100), ownerOf(repo.fullName));
    const { login, isOperator } = callerOf(c);
    const body = paragraphs(
      defuse(task, SHARE.whole),
      !isOperator && `Asked for by ${codeSpan(login)}, in the inspector.`,
    );
    const { number } = !usesGitHub
      ? { number: NO_THREAD }
      : await once(db, { runId: null, activity: 'openIssue', input: triggerKey }, (operation) =>
          ensureIssue(github.repo(repo), title, body, operation),
        );
    // The issue's body is left empty here, since it is the task, which the request already holds.
    return { number, title, body: '', author: github.login, isPull: false };
  }

  async function create(c: Context, body: NewRunBody, triggerKey: string): Promise<Run> {
    const repo = await requireServed(deps, c, body.repo);
    const api = github.repo(repo);
    if (body.branch && body.branch === (await getRepository(api)).defaultBranch)
      throw badRequest('branch must not be the default branch.');
    const given = body.issue === undefined ? undefined : await findThread(api, body.issue);
    if (body.issue !== undefined && !given)
      throw badRequest(`issue ${body.issue} does not exist in ${repo.fullName}.`, {
        issue: `${repo.fullName} has no #${body.issue}.`,
      });
    const { pipeline = DEFAULT_PIPELINE, mode = DEFAULT_MODE } = body;
    const { defaultTitle = '' } = PIPELINES[pipeline].input;
    if (!runsOn(pipeline, { isPull: Boolean(given?.isPull) })) throw wrongThread(pipeline);
    const { usesGitHub } = MODES[mode];
    // The run would report a wrong base too, but only on an issue that was opened for nothing.
    if (body.base && usesGitHub && !given && !(await headOf(api, body.base)))
      throw badField('base', `${repo.fullName} has no branch of this name.`);
    await requireAdmission(c, repo, usesGitHub ? body.issue : undefined, triggerKey);

    const text = withoutInvisibles(body.task ?? '').trim();
    // The time is in whole seconds, like GitHub's timestamps, with which it is compared.
    const asOf = { at: new Date().toISOString().replace(/\.\d+Z/, 'Z'), inboxId: await lastDeliveryId(db) };
    const thread = given ?? (await threadFor(c, repo, text || defaultTitle, usesGitHub, triggerKey));
    const origin = { cause: 'api', requester: callerOf(c).login, mode, thread, asOf } as const;
    return start(triggerKey, repo, makeRequest({ ...origin, pipeline, input: { text, options: optionsOf(body) } }));
  }

  return {
    async createRun({ body, headers: { 'idempotency-key': given } }, c) {
      const { login, isOperator } = callerOf(c);
      checkNewRun(body);
      requireAllowedOptions(c, body, body.mode ?? DEFAULT_MODE);
      if (given === undefined) return toRunBody(await create(c, body, `api:${randomUUID()}`));
      // Scope the key to the person. A header cannot contain a line break, so two people's keys never collide.
      const key = isOperator ? given : `${login}\n${given}`;
      for (; ; await sleep(CLAIM_POLL_MS)) {
        const { id, isOurs } = await claimRequest(db, key);
        try {
          const earlier = await runTriggeredBy(db, `api:${id}`);
          if (earlier) return await requireWriter(c, earlier.repo.id).then(() => c.json(toRunBody(earlier), 200));
          if (isOurs) return toRunBody(await create(c, body, `api:${id}`));
        } finally {
          if (isOurs) await releaseRequest(db, key);
        }
      }
    },

    async retryRun({ params }, c) {
      const last = await requireRun(db, params.id);
      const repo = await requireServed(deps, c, last.repo.fullName);
      requireAllowedOptions(c, last.input.options, last.origin.mode);
      const anew = restartRequest({ ...last, origin: { ...last.origin, requester: callerOf(c).login } }, 'anew');
      if (isAutomatic(anew)) return toRunBody(await startAutomationRun(deps, c, repo, anew));
      const triggerKey = `api:${randomUUID()}`;
      await requireAdmission(c, repo, modeOf(anew).usesGitHub ? last.issue : undefined, triggerKey);
      return toRunBody(await start(triggerKey, repo, anew));
    },
  };
}
