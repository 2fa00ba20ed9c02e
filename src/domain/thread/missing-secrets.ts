// GitHub gives Dependabot's jobs a read-only token and none of the Actions secrets. No change to the code fixes that.
import { readJobFailures } from './ci-failures.ts';
import { failingSteps, type Step } from './ci-log.ts';

export const DEPENDABOT = 'dependabot[bot]';

const SECRET_WORD = '(?:token|secret|password|credentials?|(?:api|private|access).?key)';
const REFUSED = new RegExp(
  [
    'input required and not supplied|resource not accessible by integration',
    String.raw`\bE(?:40[13]|NEEDAUTH)\b|unauthori[sz]ed|403:? forbidden|bad credentials|permission to \S+ denied`,
    String.raw`${SECRET_WORD}\W.{0,40}(?:required|missing|empty|not (?:set|found|provided|supplied))`,
    String.raw`\b(?:no|missing|empty|could not load)\b.{0,30}${SECRET_WORD}`,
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
