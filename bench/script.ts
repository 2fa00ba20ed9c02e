import { callTool, giveResult, type Script, type ScriptedRequest } from '../src/local/scripted-model.ts';

export const BUILT = giveResult({ title: 'Keep a log', summary: 'Added it.' });

export const stepOf = ({ messages }: ScriptedRequest): number => messages.filter(({ role }) => role === 'tool').length;

/** A plan of one task, a review that lets it proceed, and then `build`. */
export function scriptWith(build: Script): Script {
  const tasks = [{ id: 'log', title: 'Add a log', instructions: 'Add log.txt.' }];
  return (request) => {
    if (request.labels.stage === 'plan') return giveResult({ summary: 'Add it.', tasks });
    return request.labels.stage === 'review' ? giveResult({ verdict: 'proceed', summary: 'Fine.' }) : build(request);
  };
}

export const ONE_WRITE = scriptWith((request) =>
  stepOf(request) ? BUILT : callTool('write', { path: 'log.txt', content: 'One.\n' }),
);
