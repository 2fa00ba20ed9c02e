import { execa } from 'execa';
import { Env } from '../../src/config/env.ts';
import { bisect } from '../../src/local/bisect.ts';
import { Lifetime } from '../../src/system/lifetime.ts';
import { noProgress } from '../../src/system/progress.ts';
import { repositoryWith } from './changes.ts';
import { scratchFolder } from './shared.ts';

/** Bisects a history of `start`, which is released as v1.0, and `commits`. `dates` has the days of all of them. */
export async function bisected(commits, uncommitted, { start, dates = [], env = {}, ...flags }) {
  const repository = await repositoryWith(start);
  const { folder } = repository;
  async function backdate(day?: string) {
    const amend = ['-c', 'user.name=a', '-c', 'user.email=a@b.test', 'commit', '--amend', '--no-edit'];
    if (day) await execa('git', amend, { cwd: folder, env: { GIT_COMMITTER_DATE: `${day}T12:00:00Z` } });
  }
  await backdate(dates[0]);
  await repository.git('tag', 'v1.0');
  for (const [index, files] of commits.entries()) {
    await repository.commit(files, `Commit ${index} (#${index + 1})`);
    await backdate(dates[index + 1]);
  }
  repository.write(uncommitted);
  const lifetime = new Lifetime();
  const settings = new Env({ PATH: process.env.PATH, HOME: process.env.HOME, ...env });
  const options = { folder, cacheFolder: scratchFolder(), ...flags };
  return bisect(settings, options, lifetime, noProgress).finally(() => lifetime.close());
}
