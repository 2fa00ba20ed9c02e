import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { Env } from '../../src/config/env.ts';
import { evidenceReport } from '../../src/domain/comments/evidence.ts';
import { verifyChange } from '../../src/local/verify/verify.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { noProgress } from '../../src/system/progress.ts';
import { scratchFolder } from './shared.ts';

/** A local repository with these files on `main`, and a branch for changes. */
export async function repositoryWith(files, env = {}) {
  const folder = scratchFolder();
  const cacheFolder = scratchFolder();
  const git = (...args) => execa('git', ['-C', folder, '-c', 'user.name=a', '-c', 'user.email=a@b.test', ...args]);

  function write(changes) {
    for (const [path, content] of Object.entries(changes)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      if (content === null) rmSync(join(folder, path));
      else writeFileSync(join(folder, path), content);
    }
  }

  async function commit(changes, title = 'Change files') {
    write(changes);
    await git('add', '-A');
    await git('commit', '-qm', title);
  }

  async function verify(flags = {}) {
    const lifetime = new Lifetime();
    const settings = new Env({ PATH: process.env.PATH, HOME: process.env.HOME, ...env });
    const verified = await verifyChange(settings, { folder, cacheFolder, ...flags }, lifetime, noProgress).finally(() =>
      lifetime.close(),
    );
    const lists = Object.entries(verified.report).filter(([, names]) => names.length);
    return {
      ...verified,
      /** The lists that are not empty, by the tests' own titles. */
      lists: Object.fromEntries(lists.map(([list, names]) => [list, names.map((name) => name.split(/ > |::/).at(-1))])),
      text: evidenceReport(verified.evidence, {}).split('Pullhand ran this')[0],
      cost: verified.evidence?.findings?.cost,
    };
  }

  await git('init', '-qb', 'main');
  await commit(files);
  await git('switch', '-qc', 'topic');
  return { folder, git, write, commit, verify };
}

export async function verified(files, change, title?, env?) {
  const repository = await repositoryWith(files, env);
  await repository.commit(change, title);
  return repository.verify();
}

export const nodeSuite = (...tests) =>
  ["const { test } = require('node:test');", "const assert = require('node:assert');", ...tests, ''].join('\n');
