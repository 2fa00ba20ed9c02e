import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { toRunBody } from '../../api/reading.ts';
import { createSignInCode } from '../../api/sessions.ts';
import { createClient, type PullhandClient } from '../../client/index.ts';
import { outcomeOf, type RunOutcome } from '../../client/outcome.ts';
import type { Env } from '../../config/env.ts';
import { spending } from '../../domain/comments/parts.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { runPath } from '../../domain/network/http.ts';
import { LINK_FRAGMENT } from '../../domain/network/sign-in.ts';
import type { Question, Run } from '../../domain/run/run.ts';
import { hasEnded } from '../../domain/run/states.ts';
import { oneLine } from '../../domain/text/clip.ts';
import { getArtifact } from '../../store/artifacts.ts';
import type { Sql } from '../../store/database.ts';
import { eventsAfter } from '../../store/events.ts';
import { findOutage } from '../../store/outages.ts';
import { findOpenQuestion } from '../../store/questions.ts';
import { lastRunOn } from '../../store/runs.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import type { Comment, Issue, LocalRepository } from '../github/repository.ts';
import { Narrator } from '../narrator.ts';
import { SLUG } from '../slug.ts';
import { startLocalStack } from '../stack.ts';
import { type Checkout, copyIn, copyOut } from './checkout.ts';

const PERSON = 'you';
const POLL_MS = 100;

const ENDINGS: Partial<Record<RunOutcome, string>> = {
  passed: 'The run passed',
  needs_attention: 'The check passed, but the change alters tests or checks',
  check_failed: 'The check failed',
  not_checked: 'The run ended, but nothing was checked',
  failed: 'The run failed',
  cancelled: 'The run was cancelled',
  timed_out: 'The run timed out',
};

export interface Trial {
  checkout: Checkout;
  task: string;
  /** The inspector stays open after the run, and a question may be answered there. */
  stay: boolean;
  /** Returns the person's reply, or undefined if there will be none. */
  answer(question: Question): Promise<string | undefined>;
}

interface TrialContext {
  db: Sql;
  client: PullhandClient;
  repo: LocalRepository;
  issue: Issue;
  narrator: Narrator;
  /** Comments and pull requests that Pullhand has posted, and that have not been shown. */
  unshown: (Comment | Issue)[];
  say(text: string): Promise<void>;
  showLink(run: Run): Promise<void>;
}

/** Recognizes the status comment, which is not printed: the narrator already prints the same progress. */
const isStatus = ({ body }: Comment): boolean => /<\/sub>\n+<!--.*-->$/.test(body ?? '');

function showPosts({ narrator, unshown }: TrialContext): void {
  for (const post of unshown.splice(0)) {
    if ('number' in post)
      narrator.quote(
        `Pull request #${post.number}${post.pull_request?.draft ? ' (draft)' : ''}: ${post.title}`,
        post.body ?? '',
      );
    else if (!isStatus(post)) narrator.quote('On the thread', post.body ?? '');
  }
}

function replyTo(question: Question, typed: string | undefined): string {
  if (typed && /^\/?(approve|cancel)$/i.test(typed)) return `@${SLUG} ${typed}`;
  const answer = typed ?? question.default;
  if (answer === undefined) return `@${SLUG} cancel`;
  // Prefix the task's id, since other tasks may have open questions too.
  return question.task ? `${question.task}: ${answer}` : answer;
}

/** Prints the thread's run until it ends, and asks the person its questions. */
async function follow(context: TrialContext, { answer, stay }: Trial, lifetime: Lifetime): Promise<Run> {
  const { db, client, repo, issue, narrator, unshown, say, showLink } = context;
  const closed = new AbortController();
  lifetime.defer(() => closed.abort());
  let lastEvent = 0;
  let lastQuestion = 0;
  let stop: { failure: Error | undefined } | undefined;
  void lifetime.ended.then(async (failure) => {
    stop = { failure };
    if (!failure) await say(`@${SLUG} cancel`);
  });

  for (; ; await sleep(POLL_MS)) {
    if (stop?.failure) throw stop.failure;
    const run = await lastRunOn(db, repo.id, issue.number);
    if (!run) {
      // Pullhand answers, and starts nothing, when the task is a command or has a bad option.
      const reply = unshown.length > 0 && !(await lastRunOn(db, repo.id, issue.number)) && unshown[0]?.body;
      if (reply) throw new StartupError(`No run started. ${oneLine(reply.replace(/^.*? · |<!--.*/g, ''), 300)}`);
      continue;
    }
    if (!lastEvent) {
      await showLink(run);
      void narrator.showOutput(client, run.id, closed.signal);
    }
    for (const event of await eventsAfter(db, run.id, lastEvent, Number.MAX_SAFE_INTEGER)) {
      lastEvent = event.id;
      await narrator.event(event);
    }
    if (run.status === 'running') await narrator.showLife(() => findOutage(db, run.id));
    if (run.status === 'waiting' || hasEnded(run.status)) showPosts(context);
    if (hasEnded(run.status)) return run;

    const question = run.status === 'waiting' ? await findOpenQuestion(db, run.id) : undefined;
    if (!question || question.id === lastQuestion) continue;
    lastQuestion = question.id;
    // Not awaited: the question may time out, or the run be cancelled, while the person thinks.
    void answer(question.content).then(async (typed) => {
      if (typed === undefined && stay) return;
      const reply = replyTo(question.content, typed);
      narrator.quote('You reply', reply);
      // The mention is added so that the reply counts even if it opens with somebody else's handle.
      await say(reply.startsWith(`@${SLUG} `) ? reply : `@${SLUG}\n\n${reply}`);
    });
  }
}

/** Runs the whole product on one task, against the local GitHub and services of its own. Returns the ended run. */
export async function runTrial(given: Env, trial: Trial, lifetime: Lifetime, progress: Progress): Promise<Run> {
  const { checkout, task } = trial;
  // A fresh token is used because it is printed, and a real server's must not be.
  const token = randomBytes(16).toString('hex');
  const { github, db, origin } = await startLocalStack(given.with({ PULLHAND_API_TOKEN: token }), lifetime, progress);
  const { hub } = github;
  const repo = await github.createRepo(`local/${checkout.name}`, checkout.branch);
  repo.writers.add(PERSON);
  await copyIn(checkout, repo);
  const unshown: TrialContext['unshown'] = [];
  hub.on('comment', (comment) => {
    if (comment.user.type === 'Bot') unshown.push(comment);
  });
  hub.on('pull', (pull) => unshown.push(pull));

  const narrator = new Narrator(async (kind, key) =>
    getArtifact(db, (await lastRunOn(db, repo.id, 1))?.id ?? '', kind, key),
  );
  const mention = `@${SLUG} ${/^(```|~~~| {4}|>)/.test(task) ? '\n\n' : ''}${task}`;
  narrator.quote(`You mention Pullhand in issue #1 of ${repo.fullName}`, mention);
  const issue = await hub.openIssue(repo, PERSON, oneLine(task.split('\n')[0] ?? '', 80), mention);
  let isOver = false;
  const say = async (text: string): Promise<void> => {
    // Ignore input after the run has ended, since it would start another run.
    if (!isOver) await hub.comment(repo, issue, PERSON, text);
  };
  const showLink = async ({ id }: Run): Promise<void> => {
    const link = `${origin}${runPath(id)}${LINK_FRAGMENT}${await createSignInCode(db, token)}`;
    narrator.heading('See it in the inspector');
    console.log(`  ${link}\n  The link signs in once. After that, use the token ${token}`);
  };
  const client = createClient({ url: origin, token });
  const run = await follow({ db, client, repo, issue, narrator, unshown, say, showLink }, trial, lifetime);
  isOver = true;

  if (run.branch) await copyOut(checkout, repo, run.branch);
  narrator.heading(`${ENDINGS[outcomeOf(toRunBody(run))]} · ${spending(run)}`);
  if (run.branch)
    console.log(
      `  The ${run.prNumber ? 'change' : 'unfinished work'} is on the branch ${run.branch} in ${checkout.folder}`,
    );
  if (run.status !== 'passed')
    console.log(
      `  A local run has no thread to reply on. To continue, run it again${run.branch ? ' from that branch' : ''}.`,
    );
  if (!trial.stay) {
    console.log('  The inspector closes with this command. Add --stay to keep it open.');
    return run;
  }
  await showLink(run);
  console.log('  It stays open until you press Ctrl-C.');
  const failure = await lifetime.ended;
  if (failure) throw failure;
  return run;
}
