import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replaceFile } from '../../src/system/folders.ts';
import { scratchFolder } from '../support/shared.ts';

test('of several replacements of a file at once, the last one stays', async () => {
  const file = join(scratchFolder(), 'table');
  await Promise.all(Array.from({ length: 10 }, (_, index) => replaceFile(file, String(index))));
  expect(readFileSync(file, 'utf8')).toBe('9');
});
