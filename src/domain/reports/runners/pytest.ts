import { countBefore, summaryReader } from '../summary.ts';

const SUMMARY = /^(?:=+ )?\d+ (?:passed|failed|skipped|errors?|xfailed|xpassed)\b[\w ,]* in [\d.]+(?:s| seconds)\b/;

export const readPytest = summaryReader('pytest', SUMMARY, (line) => ({
  passed: countBefore(line, 'passed|xpassed'),
  failed: countBefore(line, 'failed|errors?'),
  skipped: countBefore(line, 'skipped|xfailed'),
}));
