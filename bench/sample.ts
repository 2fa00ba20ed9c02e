import { createHash } from 'node:crypto';
import type { LocalGitHub } from '../src/local/github/github.ts';
import type { LocalRepository } from '../src/local/github/repository.ts';

/** Returns a file of about 4 KB with unique content. */
const sourceFile = (index: number): [string, string] => [
  `src/part${index % 100}/file${index}.txt`,
  createHash('shake256', { outputLength: 2000 }).update(String(index)).digest('hex').replace(/.{80}/g, '$&\n'),
];

/** A repository whose one commit holds Pullhand's settings, and as many other files as asked for. */
export async function createSample(
  github: LocalGitHub,
  fullName: string,
  settings: string,
  fileCount = 0,
  more: Record<string, string> = {},
): Promise<LocalRepository> {
  const repo = await github.createRepo(fullName, 'main');
  const files: [string, string][] = [
    ['.github/pullhand.yml', settings],
    ...Object.entries(more),
    ...Array.from({ length: fileCount }, (_, index) => sourceFile(index)),
  ];
  const input = [
    'commit refs/heads/main\ncommitter bench <bench@example.test> 0 +0000\ndata 5\nStart',
    ...files.map(([path, text]) => `M 100644 inline ${path}\ndata ${Buffer.byteLength(text)}\n${text}`),
    '',
  ].join('\n');
  await repo.git(['fast-import', '--quiet'], { input });
  return repo;
}
