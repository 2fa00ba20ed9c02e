import { stringify } from 'yaml';
import { newPost, nextId, now } from '../../src/local/github/repository.ts';
import { Script } from './script.ts';
import { eventually } from './shared.ts';

export const WRITER = 'maintainer';
export const STRANGER = 'passer-by';
export const BOT = 'helper[bot]';

const SAMPLE = {
  'greet.sh': 'echo "Go away, $1"\n',
  'check.sh': 'said=$(sh greet.sh world); [ "$said" = "Hello, world" ] || { echo "wrong greeting: $said"; exit 1; }\n',
};
const UNPLANNED = ['context', 'build', 'check', 'publish', 'finalize'];
const RUN_AT = `SELECT id, status, error_code, error_message FROM runs WHERE repo_id = $1 ORDER BY position OFFSET $2 LIMIT 1`;
const ENDED = ['passed', 'failed', 'cancelled', 'timed_out'];

/**
 * One repository with one issue, and everything that people can do there. To save time, its runs have no plan, no
 * review of the plan and no search for uncovered lines, unless `script` or `settings` has them, or it `hasAllStages`.
 */
export class Scenario {
  calls = [];
  #faults = [];

  static async create(
    stack,
    {
      owner = `owner${nextId()}`,
      files,
      settings,
      script,
      isEmpty,
      hasAllStages,
      title = 'The greeting is rude',
      body = 'It says "Go away".',
    } = {},
  ) {
    const scenario = new Scenario();
    const repo = await stack.github.createRepo(`${owner}/greeter${nextId()}`, 'main');
    const isPlanned = hasAllStages || script?.plan || script?.review || settings?.steps || settings?.plan_approval;
    const savings = {
      sequence: isPlanned ? undefined : UNPLANNED,
      unnoticed_timeout: hasAllStages ? undefined : 'off',
    };
    Object.assign(scenario, { stack, hub: stack.hub, repo, model: new Script(script) });
    stack.scenarios.set(repo.fullName, scenario);
    repo.writers.add(WRITER);
    // Neither sends a webhook, so no request to GitHub is under way as a test begins.
    if (!isEmpty) {
      const written = stringify({ check: 'sh check.sh', ...savings, ...settings });
      const first = { ...SAMPLE, '.github/pullhand.yml': written, ...files };
      await repo.git(['update-ref', 'refs/heads/main', await scenario.commit(first)]);
    }
    scenario.issue = stack.hub.addIssue(repo, STRANGER, title, body);
    return scenario;
  }

  /** Makes GitHub misbehave for requests that match. With `isApplied`, the request takes effect first. */
  fault(pattern, { times = 1, ...fault }) {
    this.#faults.push({ pattern, times, ...fault });
    return this.#faults.at(-1);
  }

  async intercept(line, c, next) {
    this.calls.push({ line, body: await c.req.text(), at: Date.now() });
    const fault = this.#faults.find(({ pattern, times }) => times > 0 && pattern.test(line));
    if (!fault) return next();
    fault.times--;
    if (fault.isApplied) await next();
    await fault.meanwhile?.();
    if (fault.status)
      c.res = Response.json(
        { message: fault.message ?? 'Server Error' },
        { status: fault.status, headers: fault.headers },
      );
    else if (!fault.isApplied) await next();
  }

  /** `files` maps each path to its content, to null, or to `{ mode, content | sha }`. */
  async commit(files, parent?) {
    const data = (content) => [`data ${Buffer.byteLength(content)}\n`, content, '\n'];
    const changes = Object.entries(files).flatMap(([path, file]) => {
      const name = `"${path.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
      if (file === null) return `D ${name}\n`;
      if (file.sha) return `M ${file.mode} ${file.sha} ${name}\n`;
      return [`M ${file.mode ?? '100644'} inline ${name}\n`, ...data(file.content ?? file)];
    });
    // One git process writes it all. The ref is reset at the end, so only the commit stays.
    const stream = [
      'commit refs/draft\nmark :1\ncommitter Pullhand <pullhand@localhost> now\n',
      ...data('By hand'),
      parent ? `from ${parent}\n` : '',
      ...changes,
      '\nget-mark :1\nreset refs/draft\n',
    ];
    const input = Buffer.concat(stream.map((part) => Buffer.from(part)));
    const args = ['-c', 'fastimport.unpackLimit=0', 'fast-import', '--quiet', '--date-format=now'];
    return (await this.repo.git(args, { input })).toString().trim();
  }

  async push(files, branch = 'main') {
    const sha = await this.commit(files, (await this.repo.head(branch)) ?? (await this.repo.head()));
    await this.hub.moveBranch(this.repo, WRITER, branch, sha);
    return sha;
  }

  say(text, { by = WRITER, on = this.issue } = {}) {
    return this.hub.comment(this.repo, on, by, text);
  }

  mention(text = 'please fix this', options?) {
    return this.say(`@helper ${text}`, options);
  }

  announce(event, fields, by = WRITER) {
    return this.hub.announce(this.repo, event, by, fields);
  }

  async close(thread = this.issue, more = {}) {
    Object.assign(thread, { state: 'closed', closed_at: now(), ...more });
    if (!thread.pull_request) return this.announce('issues', { action: 'closed', issue: thread });
    return this.announce('pull_request', {
      action: 'closed',
      number: thread.number,
      pull_request: await this.hub.describePull(this.repo, thread),
    });
  }

  async openPull(files, { by = WRITER, isFromFork = false, head = 'topic' } = {}) {
    const sha = await this.commit(files, await this.repo.head());
    await this.repo.git([
      'update-ref',
      isFromFork ? `refs/pull/${this.repo.issues.length + 1}/head` : `refs/heads/${head}`,
      sha,
    ]);
    return this.hub.openIssue(this.repo, by, 'Their title', 'Their body', {
      head,
      base: 'main',
      draft: false,
      isFromFork,
    });
  }

  /** Pushes to a pull request, from a fork too, and sends the webhook for its new head. */
  async pushTo(pull, files, by = pull.user.login) {
    const ref = pull.pull_request.isFromFork ? `refs/pull/${pull.number}/head` : `refs/heads/${headOf(pull)}`;
    const before = await this.repo.resolve(ref);
    const after = await this.commit(files, before);
    await this.repo.git(['update-ref', ref, after]);
    const pull_request = await this.hub.describePull(this.repo, pull);
    await this.announce('pull_request', { action: 'synchronize', before, after, pull_request }, by);
    return after;
  }

  /** Sends the review's webhooks in parallel, as GitHub does. Returns its comments. */
  async review(pull, state, body, remarks = [], by = WRITER) {
    const review = { ...newPost(by, body), issue: pull.number, state, submitted_at: now() };
    const comments = remarks.map((remark) => ({
      ...newPost(by, remark),
      issue: pull.number,
      pull_request_review_id: review.id,
      path: 'greet.sh',
      line: 1,
      ...(remark.body && remark),
    }));
    this.repo.reviews.push(review);
    this.repo.reviewComments.push(...comments);
    const pull_request = await this.hub.describePull(this.repo, pull);
    await Promise.all([
      ...comments.map((comment) =>
        this.announce('pull_request_review_comment', { action: 'created', comment, pull_request }, by),
      ),
      this.announce('pull_request_review', { action: 'submitted', review, pull_request }, by),
    ]);
    return comments;
  }

  async failCi(branch, name, log = '', more = {}) {
    const output = { title: null, summary: null, text: null, annotations_count: 0 };
    const check = {
      id: nextId(),
      name,
      head_sha: await this.repo.head(branch),
      conclusion: 'failure',
      app: { slug: 'github-actions' },
      output,
      ...more,
    };
    this.repo.checkRuns.push({ ...check, log });
    await this.announce(
      'check_run',
      { action: 'completed', check_run: { ...check, pull_requests: [], check_suite: { head_branch: branch } } },
      'github-actions[bot]',
    );
  }

  /** Returns the repository's runs, oldest first. */
  async runs() {
    return (await this.stack.api(`/v1/runs?repo=${this.repo.fullName}`)).body.runs.reverse();
  }

  /** Waits until the run has this status, and returns its details. Fails at once if it ends another way. */
  async until(status, index = 0) {
    const run = await eventually(`run ${index} to be ${status}`, async () => {
      // Asking Postgres costs a fraction of asking the API.
      const { db } = this.stack;
      const current = db ? (await db.rows(RUN_AT, [this.repo.id, index]))[0] : (await this.runs())[index];
      return [status, ...ENDED].includes(current?.status) && current;
    });
    if (run.status !== status)
      throw new Error(`Run ${index} is ${run.status}, not ${status}: ${run.error_code} ${run.error_message}`);
    return (await this.stack.api(`/v1/runs/${run.id}`)).body;
  }

  /** Waits for the run to pass, and returns the newest pull request. */
  async pull(index = 0) {
    await this.until('passed', index);
    return this.repo.pulls.at(-1);
  }

  /** Resolves once everything delivered so far has been dispatched, so that its lack of effect can be asserted. */
  dispatched() {
    const query = `SELECT FROM inbox WHERE state = 'pending' AND lane LIKE '%:' || $1 || ':%'`;
    return eventually(
      'the inbox to empty',
      async () => !(await this.stack.db.rows(query, [String(this.repo.id)])).length,
    );
  }

  async events(index = 0) {
    return (await this.stack.api(`/v1/runs/${(await this.runs())[index].id}/events`)).body.events;
  }

  said(on = this.issue) {
    return this.repo.comments
      .filter(({ issue, user }) => issue === on.number && user.type === 'Bot')
      .map(({ body }) => body);
  }

  says(pattern, on?) {
    return eventually(`a comment matching ${pattern}`, () => this.said(on).find((body) => pattern.test(body)));
  }

  get writes() {
    return this.calls.filter(({ line }) => !line.startsWith('GET'));
  }

  /**
   * The writes whose number does not depend on the machine's speed. A working run may edit its status comment every ten
   * seconds, so the edits that kept that pause are left out, except the final one.
   */
  get untimedWrites() {
    const ofStatus = this.writes.filter(({ line }) => /^(POST .*\/comments$|PATCH \/issues\/comments\/)/.test(line));
    const timed = ofStatus
      .slice(0, -1)
      .filter(({ line, at }, index) => line.startsWith('PATCH') && at - ofStatus[index - 1].at >= 10_000);
    return this.writes.filter((write) => !timed.includes(write));
  }

  async git(...args) {
    return (await this.repo.git(args)).toString();
  }

  file(branch, path) {
    return this.git('cat-file', 'blob', `${branch}:${path}`);
  }

  async changed(branch) {
    return (await this.git('diff', '--name-only', '--no-renames', '-z', `main...${branch}`))
      .split('\0')
      .filter(Boolean);
  }
}

export const headOf = (pull) => pull.pull_request.head;
