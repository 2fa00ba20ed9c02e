import { createHash } from 'node:crypto';
import type { LocalGitHub } from '../../src/local/github/github.ts';
import type { Comment, Issue, LocalRepository } from '../../src/local/github/repository.ts';
import { callTool, giveResult, type Script, type ScriptedReply } from '../../src/local/scripted-model.ts';
import { SLUG } from '../cluster/cluster.ts';
import { createSample } from '../sample.ts';

/** A `hopeless` builder changes nothing, so its run must fail. */
const KINDS = [
  'plain',
  'question',
  'graph',
  'plain',
  'hopeless',
  'plain',
  'question',
  'graph',
  'plain',
  'plain',
] as const;
const REQUESTS_PER_REPO = 10;
const QUESTION = 'Shall I go on?';

export interface Request {
  kind: (typeof KINDS)[number];
  repo: LocalRepository;
  issue: Issue;
  person: string;
}

export interface ModelCall {
  /** The same for each try at one step. */
  step: string;
  /** A word in this call's reply, by which it is found if it was stored. */
  mark: string;
  at: number;
}

const GRAPH = [{ id: 'a' }, { id: 'b' }, { id: 'c', depends_on: ['a', 'b'] }];
const tasksOf = (kind: string): { id: string }[] => (kind === 'graph' ? GRAPH : [{ id: 'a' }]);

/** Commands append, so one whose effect is kept twice, or lost, shows in the pull request. */
export const expectedFiles = ({ kind }: Request): Record<string, string> =>
  Object.fromEntries(tasksOf(kind).map(({ id }) => [`${id}.log`, 'one\ntwo\n']));

function buildSteps(kind: string, task: string, mark: string): ScriptedReply[] {
  const append = (word: string): ScriptedReply =>
    callTool('bash', { command: `echo ${word} >> ${task}.log; sleep 0.2 # ${mark}` });
  if (kind === 'hopeless') return [];
  const question = kind === 'question' ? [callTool('ask_human', { question: `${QUESTION} (${mark})` })] : [];
  return [append('one'), ...question, append('two')];
}

/** Its reply depends on the request alone, so a repeated call goes the same way. */
export function chaosScript(calls: ModelCall[]): Script {
  return ({ labels, messages, body }) => {
    const mark = `reply-${calls.length}`;
    calls.push({ step: createHash('sha256').update(`${labels.run}${body}`).digest('hex'), mark, at: Date.now() });
    const kind = body.match(/kind-([a-z]+)/)?.[1] ?? '';
    if (labels.stage === 'plan') {
      const tasks = tasksOf(kind).map((task) => ({ ...task, title: task.id, instructions: `Log it. kind-${kind}` }));
      return giveResult({ summary: mark, tasks });
    }
    if (labels.stage === 'review') return giveResult({ verdict: 'proceed', summary: mark });
    if (labels.stage === 'verify') return giveResult({ verdict: 'pass', summary: mark });
    const position = messages.filter(({ role }) => role === 'tool').length;
    return buildSteps(kind, labels.task ?? 'a', mark)[position] ?? giveResult({ title: 'Keep a log', summary: mark });
  };
}

/** Opens the issues, in repositories that several share, and has each one's author answer what is asked there. */
export async function prepareRequests(github: LocalGitHub, count: number, owner = 'owner'): Promise<Request[]> {
  const requests: Request[] = [];
  let repo: LocalRepository | undefined;
  for (let index = 0; index < count; index++) {
    if (!repo || index % REQUESTS_PER_REPO === 0)
      repo = await createSample(github, `${owner}/sample${index}`, 'check: test -e a.log\n');
    const [person, kind] = [`person${index}`, KINDS[index % KINDS.length] ?? 'plain'];
    repo.writers.add(person);
    requests.push({
      kind,
      repo,
      person,
      issue: await github.hub.openIssue(repo, person, 'Keep a log', `kind-${kind}`),
    });
  }
  github.hub.on('comment', (comment) => {
    if (!comment.body?.includes(QUESTION)) return;
    const asked = requests.find(({ repo, issue }) => issue.number === comment.issue && repo.comments.includes(comment));
    if (asked) setTimeout(() => github.hub.comment(asked.repo, asked.issue, asked.person, 'Go on.'), 500);
  });
  return requests;
}

export const makeRequest = ({ hub }: LocalGitHub, { repo, issue, person }: Request): Promise<Comment> =>
  hub.comment(repo, issue, person, `@${SLUG} do it`);
