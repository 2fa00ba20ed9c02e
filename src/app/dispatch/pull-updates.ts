// Starts the runs for a pull request's new head, and for the re-run button of its check run.
import { uncheckedCheckRun } from '../../domain/comments/check-run.ts';
import { commandSpan, paragraphs } from '../../domain/comments/parts.ts';
import { type ErrorCode, hasCode } from '../../domain/common/errors.ts';
import { onlyChecks, pipelinesWhere } from '../../domain/pipelines/pipelines.ts';
import type { Settings } from '../../domain/project/settings.ts';
import { parseSettings } from '../../domain/project/settings-file.ts';
import { type Automation, callsModel, describeRefusal, requestOf } from '../../domain/run/automations.ts';
import { makeRequest } from '../../domain/run/request.ts';
import { decodeText } from '../../domain/text/decode.ts';
import { codeSpan } from '../../domain/text/defuse.ts';
import type { StoredDelivery, TriggerOf } from '../../domain/thread/triggers.ts';
import type { RepoApi } from '../../github/app.ts';
import { ensureCheckRun, ownCheckRuns } from '../../github/check-runs.ts';
import { getPull, headOfPull, type Pull } from '../../github/pulls.ts';
import { canWrite, readSettingsFile } from '../../github/repository.ts';
import { once } from '../../store/idempotency.ts';
import { neighboursOf, storeDelivery } from '../../store/inbox.ts';
import {
  activeRunOn,
  cancelRun,
  type DispatchDependencies,
  postNote,
  resumeDelivery,
  startAskedRun,
  waitForRun,
} from './actions.ts';
import { startAutomation } from './automations.ts';
import { isListed } from './bots.ts';

type Settled = StoredDelivery<TriggerOf<'pull_settled'>>;

/** A push waits this long for each push in the minute before it, so that only the ends of a burst get a run. */
const QUIET_SECONDS = { each: 15, most: 60 };

/** This never waits, so that a newer push can always cancel the run for an older one. */
export async function onPullUpdated(
  deps: DispatchDependencies,
  { id, key, deliveryId, trigger }: StoredDelivery<TriggerOf<'pull_updated'>>,
): Promise<void> {
  const { db, github } = deps;
  const { repo, thread, author, sha } = trigger;
  // The run that made the commit shows its evidence.
  if (author === github.login) return;
  const active = await activeRunOn(deps, repo, thread.number);
  if (active?.input.head && active.input.head !== sha) await cancelRun(deps, active);
  const { later, recent } = await neighboursOf(db, id);
  if (later) return;
  const settled = { ...trigger, kind: 'pull_settled', updateId: id } as const;
  await storeDelivery(
    db,
    { key: `${key}:settled`, lane: `settled:${repo.id}:${id}`, deliveryId, trigger: settled },
    Math.min(QUIET_SECONDS.most, recent * QUIET_SECONDS.each),
  );
}

interface NoRun {
  sha: string;
  why: string;
  code?: ErrorCode;
  automation?: Automation;
  /** The check run is another automation's to conclude. */
  isSecond?: boolean;
  /** The run will start later without being asked for. */
  isDelayed?: boolean;
}

/** Says why a head gets no run, so that a required check does not wait for ever. */
async function reportNoRun(deps: DispatchDependencies, { key, trigger }: Settled, noRun: NoRun): Promise<void> {
  const { sha, why, code, automation, isSecond, isDelayed } = noRun;
  const { repo, thread } = trigger;
  const api = deps.github.repo(repo);
  const subject = automation
    ? `The automation ${codeSpan(automation.name)} has not run on`
    : 'No automation has run on';
  const command = commandSpan(deps.github.slug, automation && callsModel(automation) ? '/review' : '/verify');
  const text = (next: string): string => paragraphs(`${subject} ${sha.slice(0, 7)}.`, why, !isDelayed && next);
  if (!(await api.mayWrite('checks'))) {
    const place = { repo, number: thread.number, key: `unchecked:${repo.id}:${thread.number}:${subject}:${why}` };
    return postNote(deps, place, text(`To run it, say ${command}.`));
  }
  if (isSecond || (await ownCheckRuns(api, sha)).some(({ hasVerdict }) => hasVerdict)) return;
  const content = uncheckedCheckRun(text(`To check this commit, press Re-run or say ${command}.`), code);
  await once(deps.db, { runId: null, activity: 'noRun', input: [key, why] }, (operation) =>
    ensureCheckRun(api, { pull: thread.number, sha }, content, operation),
  );
}

/** Returns the settings, or what is wrong with settings that ask for a run on every push. */
async function settingsOf(api: RepoApi): Promise<Settings | string | undefined> {
  let bytes: Buffer | undefined;
  try {
    bytes = await readSettingsFile(api);
    return parseSettings(bytes);
  } catch (error) {
    if (!hasCode(error, 'InvalidConfig')) throw error;
    const isWanted = bytes && /pull.?request.?updated/i.test(decodeText(bytes));
    return isWanted ? paragraphs(error.message, 'Correct the settings first.') : undefined;
  }
}

/** Webhooks come out of order, and GitHub's record of a head lags behind them, so each corrects the other. */
async function currentHead(api: RepoApi, pull: Pull, pushed: { sha: string; before?: string }): Promise<string> {
  const head = await headOfPull(api, pull);
  return head === pushed.before ? pushed.sha : head;
}

const onPush = ({ automations = [] }: Settings): Automation[] =>
  automations.filter(({ on }) => on === 'pull_request_updated');

/** A bot's pull request may cost model calls only if the bot is listed. */
const isHeard = ({ github }: DispatchDependencies, settings: Settings, author: string): boolean =>
  !author.endsWith('[bot]') || author === github.login || isListed(settings, author);

/** Returns the automations that have yet to start. Those without a model go first, since a merge may wait for them. */
async function dueAutomations(
  deps: DispatchDependencies,
  { key, trigger }: Settled,
  settings: Settings,
): Promise<Automation[]> {
  const mayCallModel = isHeard(deps, settings, trigger.thread.author);
  const due: Automation[] = [];
  for (const automation of onPush(settings))
    if ((mayCallModel || !callsModel(automation)) && !(await resumeDelivery(deps, `${key}:${automation.name}`)))
      due.push(automation);
  return due.sort((one, other) => Number(callsModel(one)) - Number(callsModel(other)));
}

export async function onPullSettled(deps: DispatchDependencies, delivery: Settled): Promise<void> {
  const { id, key, trigger } = delivery;
  const { repo, thread, at, updateId } = trigger;
  if ((await neighboursOf(deps.db, updateId)).later) return;
  const api = deps.github.repo(repo);
  const settings = await settingsOf(api);
  const isWanted = typeof settings === 'string' || (settings && onPush(settings).length > 0);
  const pull = settings && isWanted ? await getPull(api, thread.number) : undefined;
  if (!settings || !pull?.isOpen) return;
  const head = await currentHead(api, pull, trigger);
  if (typeof settings === 'string')
    return reportNoRun(deps, delivery, { sha: head, why: settings, code: 'InvalidConfig' });

  const due = await dueAutomations(deps, delivery, settings);
  const hasVerify = onPush(settings).some((automation) => !callsModel(automation));
  const explain = (automation: Automation | undefined, why: string, isDelayed = false): Promise<void> => {
    const isSecond = hasVerify && automation && callsModel(automation);
    return reportNoRun(deps, delivery, { sha: head, why, automation, isSecond, isDelayed });
  };
  if (!due.length && !isHeard(deps, settings, thread.author) && !hasVerify)
    return explain(onPush(settings)[0], "The pull request's author is a bot that `bots` does not list.");
  for (const automation of due) {
    const active = await activeRunOn(deps, repo, thread.number);
    if (active?.status === 'waiting')
      await explain(automation, 'It starts after another run here, which is waiting for an answer.', true);
    if (active) return waitForRun(deps, active);
    const isStranger = !thread.author.endsWith('[bot]') && !(await canWrite(api, thread.author));
    const request = requestOf(automation, { thread, asOf: { at, inboxId: id }, mayChange: false, head });
    const newRun = { triggerKey: `${key}:${automation.name}`, repo, request };
    const refusal = await startAutomation(deps, newRun, isStranger ? thread.author : undefined);
    if (refusal) return explain(automation, describeRefusal(refusal));
  }
}

export async function onRerun(
  deps: DispatchDependencies,
  { id, key, trigger }: StoredDelivery<TriggerOf<'rerun'>>,
): Promise<void> {
  const { repo, sha, author, app } = trigger;
  const api = deps.github.repo(repo);
  if (app !== deps.github.slug || (await resumeDelivery(deps, key))) return;
  const [checkRun] = await ownCheckRuns(api, sha);
  if (!checkRun || !(await canWrite(api, author))) return;
  const [pipeline] = pipelinesWhere(({ hasNoAgent }, name) => hasNoAgent && onlyChecks(name));
  const active = await activeRunOn(deps, repo, checkRun.pull);
  // A second press changes nothing while the commit is still being verified.
  if (active?.input.head === sha && active.pipeline === pipeline && !active.verdict && !active.closing) return;
  if (active) return waitForRun(deps, active);
  const pull = await getPull(api, checkRun.pull);
  if (!pull.isOpen) return;
  const asker = { requester: author, thread: pull.thread, asOf: { at: new Date().toISOString(), inboxId: id } };
  await startAskedRun(deps, {
    triggerKey: key,
    repo,
    request: makeRequest({ ...asker, cause: 'rerun', pipeline, input: { head: sha } }),
  });
}
