import type { NotRun, Recipe } from '../recipe/recipe.ts';
import type { CheckRun } from '../reports/check-run.ts';
import { codeSpan } from '../text/defuse.ts';
import { testsOf } from './compare.ts';
import { isProse } from './file-kinds.ts';

const isIn = ({ place, isFolder }: NotRun, path = ''): boolean =>
  Boolean(isFolder) && `${path}/`.startsWith(`${place}/`);

/** Returns what the recipe leaves out, but for the folders from which the check did report a test. */
export function leftOutTests({ notRun = [] }: Recipe, run: CheckRun | undefined): NotRun[] {
  const files = (run ? testsOf(run) : []).flatMap(({ file }) => file ?? []);
  return notRun.filter((entry) => (files.length ? !files.some((file) => isIn(entry, file)) : !entry.mayBeRun));
}

/** Says why the check shows nothing about a change, if that lies wholly in folders whose tests did not run. */
export function whyOutsideCheck(notRun: NotRun[], paths: string[]): string | undefined {
  const code = paths.filter((path) => !isProse(path));
  const touched = notRun.filter((entry) => code.some((path) => isIn(entry, path)));
  if (!touched.length || !code.every((path) => touched.some((entry) => isIn(entry, path)))) return undefined;
  return `It changes only ${touched.map(({ place }) => codeSpan(place)).join(', ')}, whose tests the check does not run.`;
}

export const describeNotRun = ({ place, command, reason }: NotRun): string =>
  `${codeSpan(command)} (${codeSpan(place)}), because ${reason}`;
