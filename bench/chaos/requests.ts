import type { LocalGitHub } from '../../src/local/github/github.ts';
import type { Comment, Issue, LocalRepository } from '../../src/local/github/repository.ts';
import { SLUG } from '../cluster/cluster.ts';
import { createSample } from '../sample.ts';
import { type Kind, QUESTION, REVISION, SCENARIOS } from './script.ts';

/** The kinds of request that each repository gets. */
const KINDS: Kind[] = [
  'plain',
  'question',
  'questions',
  'hopeless',
  'revised',
  'leasing',
  'rejected',
  'cancelled',
  'plain',
  'plain',
];
const REACTION_MS = 500;

export interface Request {
  kind: Kind;
  repo: LocalRepository;
  issue: Issue;
  person: string;
}

export const isBranchOf = ({ issue }: Request, branch = ''): boolean => branch.startsWith(`pullhand/${issue.number}-`);
export const pullsOf = (request: Request): Issue[] =>
  request.repo.pulls.filter(({ pull_request }) => isBranchOf(request, pull_request?.head));

/** Each issue's author answers what is asked there, and asks for the revision if there is to be one. */
function playAuthors({ hub }: LocalGitHub, requests: Request[]): void {
  const say = ({ repo, person }: Request, thread: Issue, text: string): void =>
    void setTimeout(() => hub.comment(repo, thread, person, text), REACTION_MS);
  // Cancel only once for each question: GitHub may post it twice, and a second `cancel` would get a reply of its own.
  const answered = new Set<Comment['body']>();
  hub.on('comment', (comment) => {
    const [, task] = comment.body?.match(QUESTION) ?? [];
    const asked = requests.find(({ repo, issue }) => issue.number === comment.issue && repo.comments.includes(comment));
    if (!task || !asked) return;
    const isCancelling = SCENARIOS[asked.kind].stop === 'cancelled';
    if (isCancelling && answered.has(comment.body)) return;
    answered.add(comment.body);
    say(asked, asked.issue, isCancelling ? `@${SLUG} cancel` : `${task}: Go on.`);
  });
  hub.on('pull', (pull) => {
    const request = requests.find((each) => SCENARIOS[each.kind].isRevised && pullsOf(each).includes(pull));
    if (request) say(request, pull, `@${SLUG} ${REVISION}`);
  });
}

/** Opens the issues, several to a repository. */
export async function prepareRequests(github: LocalGitHub, count: number, owner = 'owner'): Promise<Request[]> {
  const requests: Request[] = [];
  while (requests.length < count) {
    const repo = await createSample(github, `${owner}/sample${requests.length}`, 'check: test -e a.log\n');
    for (const kind of KINDS.slice(0, count - requests.length)) {
      const person = `person${requests.length}`;
      repo.writers.add(person);
      const issue = await github.hub.openIssue(repo, person, 'Keep a log', `kind-${kind}`);
      requests.push({ kind, repo, person, issue });
    }
  }
  playAuthors(github, requests);
  return requests;
}

export const makeRequest = ({ hub }: LocalGitHub, { repo, issue, person }: Request): Promise<Comment> =>
  hub.comment(repo, issue, person, `@${SLUG} do it`);
