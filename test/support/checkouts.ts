import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { startScriptedModel } from '../../src/local/scripted-model.ts';
import { obeyCheck, Script } from './script.ts';
import { scratchFolder } from './shared.ts';

export async function createCheckout(settings = '') {
  const folder = scratchFolder();
  const git = async (...args) =>
    (await execa('git', ['-c', 'user.name=a', '-c', 'user.email=a@b.test', ...args], { cwd: folder })).stdout;
  writeFileSync(join(folder, 'Makefile'), 'test:\n\ttest -e made\n');
  mkdirSync(join(folder, '.github'));
  writeFileSync(join(folder, '.github/pullhand.yml'), settings);
  await git('init', '-q', '-b', 'trunk');
  await git('add', '.');
  await git('commit', '-qm', 'Start');
  return { folder, git };
}

export async function scripted(stages) {
  const script = new Script({ doctor: obeyCheck, ...stages });
  const { env, close } = await startScriptedModel((request) => script.reply(request));
  onTestFinished(close);
  return { script, env };
}

export function taskFile(rows) {
  const file = join(scratchFolder(), 'tasks.jsonl');
  writeFileSync(file, `\ufeff${rows.map((row) => (row.trim ? row : JSON.stringify(row))).join('\r\n')}`);
  return file;
}
