import type { LocalGitHub } from '../src/local/github/github.ts';
import type { LocalRepository } from '../src/local/github/repository.ts';

/** A repository whose one commit holds nothing but Pullhand's settings. */
export async function createSample(github: LocalGitHub, fullName: string, settings: string): Promise<LocalRepository> {
  const repo = await github.createRepo(fullName, 'main');
  const file = { path: '.github/pullhand.yml', mode: '100644', sha: await repo.writeBlob(settings) };
  const commit = await repo.writeCommit(await repo.writeTree(undefined, [file]), [], 'Start');
  await repo.git(['update-ref', 'refs/heads/main', commit]);
  return repo;
}
