import { callTool, giveResult, type Script, type ScriptedRequest } from '../src/local/scripted-model.ts';

export const BUILT = giveResult({ title: 'Keep a log', summary: 'Added it.' });

export const stepOf = ({ messages }: ScriptedRequest): number => messages.filter(({ role }) => role === 'tool').length;

/** A plan of one task, a review that lets it proceed, `build`, and a verifier who passes it. */
export function scriptWith(build: Script): Script {
  const tasks = [{ id: 'log', title: 'Add a log', instructions: 'Add log.txt.' }];
  return (request) => {
    if (request.labels.stage === 'plan') return giveResult({ summary: 'Add it.', tasks });
    if (request.labels.stage === 'verify') return giveResult({ verdict: 'pass', summary: 'Fine.' });
    return request.labels.stage === 'review' ? giveResult({ verdict: 'proceed', summary: 'Fine.' }) : build(request);
  };
}

/** Every other step changes a file, and the others print some lines. */
export const commandAt = (step: number): string => (step % 2 ? `seq ${step} ${step + 60}` : `echo ${step} >> log.txt`);

/** Scripts a build of `count` commands. `onRequest` sees each of the builder's requests before it is answered. */
export const commandsScript = (count: number, onRequest: (request: ScriptedRequest) => unknown): Script =>
  scriptWith(async (request) => {
    await onRequest(request);
    return stepOf(request) < count ? callTool('bash', { command: commandAt(stepOf(request)) }) : BUILT;
  });

export const ONE_WRITE = scriptWith((request) =>
  stepOf(request) ? BUILT : callTool('write', { path: 'log.txt', content: 'One.\n' }),
);
