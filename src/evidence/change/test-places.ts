// Finds the file and line of each test that needs attention, for annotations on the diff.
import { mayHold } from '../../domain/evidence/declarations.ts';
import type { TestPlace } from '../../domain/evidence/evidence.ts';
import { functionOf, titleOf } from '../../domain/evidence/test-names.ts';
import type { TestResult } from '../../domain/reports/results.ts';
import { filesOf } from '../../workspace/repository-files.ts';
import type { Compared } from './change.ts';

const MAX = { tests: 30, filesPerTest: 20 };

export async function placesOfTests(
  { store, sides, comparison, sources }: Compared,
  rewritten: TestResult[],
): Promise<TestPlace[]> {
  const { broken, removed, skipped } = comparison.lists;
  const listed = Object.entries({ broken, removed, skipped, rewritten }).flatMap(([list, tests]) => {
    const byFunction = new Map(tests.map((test) => [functionOf(test.name), test]));
    return [...byFunction.values()].map((test) => ({ list: list as TestPlace['list'], test }));
  });
  if (!listed.length) return [];
  const files = await filesOf(store, sides.change.files.tree);

  async function find(test: TestResult): Promise<Pick<TestPlace, 'path' | 'line'> | undefined> {
    const title = titleOf(test.name);
    // A runner that names no file leaves only the changed files to look in.
    const paths = test.file ? files.paths.filter((path) => mayHold(path, test)) : [...sources.change.keys()];
    for (const path of paths.slice(0, MAX.filesPerTest)) {
      const at = (await files.read(path))?.split('\n').findIndex((line) => line.includes(title)) ?? -1;
      if (at >= 0) return { path, line: at + 1 };
    }
    const former = [...sources.base].find(([path, { text }]) => mayHold(path, test) && text.includes(title))?.[0];
    const path = former ?? paths.find((each) => each === test.file);
    return path === undefined ? undefined : { path, line: 1 };
  }

  const places: TestPlace[] = [];
  for (const { list, test } of listed.slice(0, MAX.tests)) {
    const place = await find(test);
    if (place) places.push({ list, name: test.name, ...place });
  }
  return places;
}
