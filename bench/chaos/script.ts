import type { RegisteredEnvironment } from '../../src/domain/execution/environments.ts';
import { callTool, giveResult, type ScriptedReply, type ScriptedRequest } from '../../src/local/scripted-model.ts';

interface Scenario {
  tasks: { id: string; depends_on?: string[]; environment?: string }[];
  /** The tasks that ask a person, between their two commands. */
  asking?: string[];
  /** The task that fails its verification once. */
  rejected?: string;
  /** A second request follows on the pull request. */
  isRevised?: boolean;
  /**
   * How the run ends if not in a pull request: the builder changes nothing, or its question is answered by `cancel`.
   */
  stop?: 'NoChanges' | 'cancelled';
}

const PORT = 6000;

/** The service's capacity is lower than the number of tasks that need it. */
export const SERVICE: RegisteredEnvironment = {
  name: 'service',
  kind: 'container',
  capacity: 2,
  description: 'Takes connections.',
  settings: { port: PORT, command: `node -e "net.createServer((socket) => socket.destroy()).listen(${PORT})"` },
};

const ONE = [{ id: 'a' }];
const THREE = [{ id: 'a' }, { id: 'b' }, { id: 'c', depends_on: ['a', 'b'] }];

const scenarios = {
  plain: { tasks: ONE },
  question: { tasks: ONE, asking: ['a'] },
  questions: { tasks: THREE, asking: ['a', 'b'] },
  hopeless: { tasks: ONE, stop: 'NoChanges' },
  cancelled: { tasks: ONE, asking: ['a'], stop: 'cancelled' },
  leasing: { tasks: [{ id: 'a', environment: SERVICE.name }], asking: ['a'] },
  revised: { tasks: ONE, isRevised: true },
  rejected: { tasks: THREE, rejected: 'b' },
} satisfies Record<string, Scenario>;

export type Kind = keyof typeof scenarios;
export const SCENARIOS: Record<Kind, Scenario> = scenarios;

export const QUESTION = /Shall task (\w) go on\?/;
export const REVISION = 'log-a-revision';
const REJECTION = 'log-a-correction';

/** The scripted commands append to files, so one that is applied twice, or lost, shows in the pull request. */
export function expectedFiles(kind: Kind): Record<string, string> {
  const { tasks, rejected, isRevised } = SCENARIOS[kind];
  const logOf = (id: string): string =>
    `one\ntwo\n${id === rejected ? 'amended\n' : ''}${isRevised ? 'revised\n' : ''}`;
  return Object.fromEntries(tasks.map(({ id }) => [`${id}.log`, logOf(id)]));
}

function buildSteps(
  { tasks, asking, rejected, stop }: Scenario,
  { labels, body }: ScriptedRequest,
  mark: string,
): ScriptedReply[] {
  const { task = 'a' } = labels;
  const reach = tasks.some(({ environment }) => environment) ? `: > /dev/tcp/127.0.0.1/${PORT} && ` : '';
  const append = (word: string): ScriptedReply =>
    callTool('bash', { command: `${reach}echo ${word} >> ${task}.log; sleep 0.2 # ${mark}` });
  if (stop === 'NoChanges') return [];
  if (body.includes(REVISION) && !labels.task) return [append('revised')];
  return [
    append('one'),
    ...(asking?.includes(task) ? [callTool('ask_human', { question: `Shall task ${task} go on? (${mark})` })] : []),
    append('two'),
    ...(task === rejected && body.includes(REJECTION) ? [append('amended')] : []),
  ];
}

/** The reply depends only on the request, so a repeated call gets the same one. It contains `mark`. */
export function replyTo(request: ScriptedRequest, mark: string): ScriptedReply {
  const { labels, messages, body } = request;
  const kind = (body.match(/kind-([a-z]+)/)?.[1] ?? 'plain') as Kind;
  const scenario = SCENARIOS[kind];
  if (labels.stage === 'plan') {
    const tasks = scenario.tasks.map((task) => ({ ...task, title: task.id, instructions: `Log it. kind-${kind}` }));
    return giveResult({ summary: mark, tasks });
  }
  if (labels.stage === 'review') return giveResult({ verdict: 'proceed', summary: mark });
  if (labels.stage === 'verify') {
    const isLacking = scenario.rejected && labels.task === scenario.rejected && !body.includes('+amended');
    return giveResult(
      isLacking ? { verdict: 'fail', summary: `${REJECTION} ${mark}` } : { verdict: 'pass', summary: mark },
    );
  }
  const position = messages.filter(({ role }) => role === 'tool').length;
  return buildSteps(scenario, request, mark)[position] ?? giveResult({ title: 'Keep a log', summary: mark });
}
