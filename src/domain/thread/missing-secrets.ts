// GitHub gives Dependabot's jobs a read-only token and none of the Actions secrets. No change to the code fixes that.
import { readJobFailures } from './ci-failures.ts';
import { failingSteps, type Step } from './ci-log.ts';

export const DEPENDABOT = 'dependabot[bot]';

/** A whole word, or the end of a name such as `NPM_TOKEN`, but no part of a package's or a type's name. */
const SECRET = String.raw`(?<![a-z'\x60-])(?:token|secret|password|credentials|(?:api|private|access)[ _]key)(?![\w'\x60@-])`;
const REFUSED = new RegExp(
  [
    'input required and not supplied|resource not accessible by integration|bad credentials',
    String.raw`code E(?:40[13]|NEEDAUTH)\b|401:? unauthori[sz]ed|403:? forbidden|permission to \S+ denied`,
    `${SECRET} (?:is |was )?(?:required|missing|empty|not (?:set|found|provided|supplied))`,
    String.raw`\b(?:no|missing|empty|could not load) \w*[ _]?${SECRET}`,
  ].join('|'),
  'i',
);

function wantsSecret({ header = '', output }: Step): boolean {
  // A secret that is withheld shows in the step's header as a variable with no value.
  const empty = [...header.matchAll(/^ +([A-Z][A-Z\d_]{3,}): *$/gm)].map(([, name = '']) => name);
  if (empty.some((name) => output.includes(name))) return true;
  // A failing test may well have such words in its name.
  return REFUSED.test(output) && !readJobFailures(output)?.failedTests;
}

/** Whether a job of Dependabot's failed only because it lacked secrets. */
export function lacksOnlySecrets(log: string): boolean {
  return !log.includes('Secret source: Actions') && failingSteps(log).every(wantsSecret);
}
