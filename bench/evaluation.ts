import { chmod, mkdtemp, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { startScriptedModel } from '../src/local/scripted-model.ts';
import { removeFolder } from '../src/system/folders.ts';
import { measureCommand } from './command.ts';
import type { Figure } from './figure.ts';
import { ONE_WRITE } from './script.ts';

/** Runs `eval`. Peak memory is that of the one process that holds the command, the server and the worker. */
async function evaluate(folder: string, count: number, env: object): Promise<{ ms: number; peakKb: number }> {
  const file = join(folder, `${count}.jsonl`);
  const task = { repo: '.', base_commit: 'HEAD', problem_statement: 'Keep a log.' };
  const rows = Array.from({ length: count }, (_, index) => JSON.stringify({ instance_id: `t${index}`, ...task }));
  await writeFile(file, rows.join('\n'));
  const { ms, peakKb } = await measureCommand(folder, ['eval', file], env);
  const passed = (await readFile(`${file}.results/outcomes.tsv`, 'utf8')).match(/^t\d+\tpassed\t\tpassed/gm)?.length;
  if (passed !== count) throw new Error(`Only ${passed} of ${count} tasks passed`);
  return { ms, peakKb };
}

export async function evaluation(): Promise<Figure[]> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-bench-'));
  const model = await startScriptedModel(ONE_WRITE);
  try {
    await chmod(folder, 0o711);
    await writeFile(join(folder, 'Makefile'), 'test:\n\ttest -e log.txt\n');
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Start']])
      await execa('git', ['-c', 'user.name=bench', '-c', 'user.email=bench@example.test', ...args], { cwd: folder });
    const few = await evaluate(folder, 10, model.env);
    const many = await evaluate(folder, 100, model.env);
    return [
      { name: '`eval` on 10 tasks', value: few.ms / 1000, unit: 's' },
      { name: 'Peak memory for 10 tasks', value: few.peakKb / 1024, unit: 'MiB' },
      { name: 'Time for 100 tasks against 10', value: many.ms / few.ms, unit: 'times', atMost: 11 },
      { name: 'Peak memory for 100 tasks against 10', value: many.peakKb / few.peakKb, unit: 'times', atMost: 1.5 },
    ];
  } finally {
    await model.close();
    await removeFolder(folder);
  }
}
