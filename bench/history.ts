// `bisect` and `rehearse`, on generated histories.
import { chmod, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { callTool, giveResult, type Script, startScriptedModel } from '../src/local/scripted-model.ts';
import { removeFolder } from '../src/system/folders.ts';
import { type Measured, measureCommand } from './command.ts';
import type { Figure } from './figure.ts';
import { BUILT, scriptWith, stepOf } from './script.ts';

type Files = Record<string, string>;

const COMMITS = 1000;
const COMMITS_PER_MANIFEST = 250;
const CULPRIT = 100;
const SETTINGS = { '.github/pullhand.yml': 'setup: echo installed\ncheck: node --test --test-concurrency=1\n' };

const testOf = (name: string, condition: string): string =>
  `require('node:test')('${name}', () => require('node:assert')(${condition}));\n`;

/** Runs `work` beside a repository, `repo`, that has these commits. */
async function withHistory<Result>(commits: Files[], work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'pullhand-bench-'));
  const data = (text: string): string => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const header = `commit refs/heads/main\ncommitter bench <bench@example.test> ${Math.floor(Date.now() / 1000)} +0000\n`;
  const input = commits
    .map(
      (files, at) =>
        header +
        data(`Commit ${at}`) +
        Object.entries(files)
          .map(([path, text]) => `M 644 inline ${path}\n${data(text)}`)
          .join(''),
    )
    .join('');
  try {
    await chmod(folder, 0o711);
    await execa('git', ['init', '-b', 'main', 'repo'], { cwd: folder });
    await execa('git', ['-C', 'repo', 'fast-import'], { cwd: folder, input });
    await execa('git', ['-C', 'repo', 'reset', '--hard'], { cwd: folder });
    return await work(folder);
  } finally {
    await removeFolder(folder);
  }
}

export function bisection(): Promise<Figure[]> {
  const commits = Array.from({ length: COMMITS }, (_, at) => ({
    ...SETTINGS,
    'old.test.js': testOf('old', 'true'),
    'package.json': JSON.stringify({ version: `1.${Math.floor(at / COMMITS_PER_MANIFEST)}.0` }),
    'value.js': `module.exports = ${at < CULPRIT}; // ${at}\n`,
  }));
  return withHistory(commits, async (folder) => {
    await writeFile(join(folder, 'repo/new.test.js'), testOf('new', "require('./value.js')"));
    const { stdout, stderr } = await measureCommand(folder, ['bisect', 'repo']);
    if (!stdout.includes(`Commit ${CULPRIT}\``)) throw new Error(`The cause was not found: ${stdout}`);
    const runs = stderr.match(/^The check, on (?!the base).*: done/gm)?.length ?? 0;
    const setups = stderr.match(/^Setup: done/gm)?.length ?? 0;
    return [
      {
        name: "Runs of the test beyond git bisect's",
        value: runs - Math.ceil(Math.log2(COMMITS)),
        unit: '',
        atMost: 16,
      },
      {
        name: 'Set-ups for each set of manifests',
        value: setups / (COMMITS / COMMITS_PER_MANIFEST),
        unit: '',
        atMost: 1,
      },
    ];
  });
}

const builder = scriptWith((request) =>
  stepOf(request) ? BUILT : callTool('write', { path: 'value.js', content: 'module.exports = Infinity;\n' }),
);

const rehearsing: Script = (request) => {
  const { stage } = request.labels;
  if (stage === 'statement') return giveResult({ problem_statement: 'Raise the value.' });
  if (stage !== 'doctor') return builder(request);
  return stepOf(request) ? { text: 'Done.' } : callTool('read', { path: 'word.txt' });
};

function rehearse(count: number, env: object): Promise<Measured> {
  const commits = Array.from({ length: count + 1 }, (_, at) => ({
    ...SETTINGS,
    'value.js': `module.exports = ${at};\n`,
    'value.test.js': testOf('high enough', `require('./value.js') >= ${at}`),
  }));
  return withHistory(commits, async (folder) => {
    const measured = await measureCommand(folder, ['rehearse', 'repo', '--count', `${count}`], env);
    if (!measured.stdout.includes(`${count} of ${count}`))
      throw new Error(`Not every task was resolved: ${measured.stdout}`);
    return measured;
  });
}

export async function rehearsal(): Promise<Figure[]> {
  const model = await startScriptedModel(rehearsing);
  try {
    const few = await rehearse(4, model.env);
    const many = await rehearse(40, model.env);
    return [
      { name: '`rehearse` on 4 tasks', value: few.ms / 1000, unit: 's' },
      { name: 'Peak memory for 4 tasks', value: few.peakKb / 1024, unit: 'MiB' },
      { name: 'Time for 40 tasks against 4', value: many.ms / few.ms, unit: 'times', atMost: 11 },
      { name: 'Peak memory for 40 tasks against 4', value: many.peakKb / few.peakKb, unit: 'times', atMost: 1.5 },
    ];
  } finally {
    await model.close();
  }
}
