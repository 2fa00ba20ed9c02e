import { giveResult } from '../src/local/scripted-model.ts';
import type { Figure } from './figure.ts';
import { API_TOKEN, withHarness } from './harness.ts';

const RESULTS: Record<string, object> = {
  crawl: { summary: 'There is no code yet.', files: [] },
  cases: { cases: [{ name: 'logs', target: 'log.txt', expectation: 'It exists.' }] },
  code: { title: 'Test the log', summary: 'One case.', files: [{ path: 'log.txt', content: 'one\n' }] },
};

export function pipelines(): Promise<Figure[]> {
  return withHarness(async (harness) => {
    let calls = 0;
    harness.script = ({ labels }) => {
      calls++;
      return giveResult(RESULTS[labels.stage ?? ''] ?? {});
    };
    const thread = await harness.openThread();
    await thread.say('@bot /tests');
    await thread.until('passed');
    const first = calls;
    const [{ id }] = (await harness.db.rows('SELECT id FROM runs')) as [{ id: string }];
    const retry = await fetch(`${harness.origin}/v1/runs/${id}/retry`, {
      method: 'POST',
      headers: { authorization: `Bearer ${API_TOKEN}` },
    });
    if (retry.status !== 201) throw new Error(`The retry was refused: ${await retry.text()}`);
    await thread.until('passed');
    return [
      {
        name: `Model calls in a retried \`tests\` run (the first run made ${first})`,
        value: calls - first,
        unit: '',
        atMost: 0,
      },
    ];
  });
}
