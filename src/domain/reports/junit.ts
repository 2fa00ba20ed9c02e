import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { REPORT_LIMITS } from './limits.ts';
import { nameOf, type Report, WRONG_TOTALS } from './report.ts';
import type { TestResult } from './results.ts';

/** Attributes are under their names with `@` before them, text is under `#text`, and children are in arrays. */
type Element = Record<string, unknown>;

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  alwaysCreateTextNode: true,
  parseTagValue: false,
  processEntities: false,
  ignoreDeclaration: true,
  ignorePiTags: true,
  maxNestedTags: REPORT_LIMITS.depth,
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
});

const PREDEFINED: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

/** The parser expands no entity at all, so XML's own escapes are undone here, once. */
const unescaped = (text: string): string =>
  text.replace(/&(?:(lt|gt|amp|quot|apos)|#(\d{1,7}|x[\da-fA-F]{1,6}));/g, (whole, name?: string, digits?: string) => {
    if (name) return PREDEFINED[name] ?? whole;
    const code = Number(`0${digits}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });

const textOf = (element: Element, key: string): string =>
  typeof element[key] === 'string' ? unescaped(element[key]) : '';
const childrenOf = (element: Element, tag: string): Element[] => (Array.isArray(element[tag]) ? element[tag] : []);
const numberOf = (element: Element, key: string): number => Number(element[key]) || 0;

/** Looks for a declaration such as a DOCTYPE. CDATA and comments are skipped, since a test may print an HTML page. */
function hasDeclaration(xml: string): boolean {
  for (let at = xml.indexOf('<!'); at >= 0; at = xml.indexOf('<!', at)) {
    const closing = (xml.startsWith('<![CDATA[', at) && ']]>') || (xml.startsWith('<!--', at) && '-->');
    at = closing ? xml.indexOf(closing, at) : -1;
    if (at < 0) return true;
  }
  return false;
}

function hasTooManyTags(xml: string): boolean {
  let tags = 0;
  for (let at = xml.indexOf('<'); at >= 0; at = xml.indexOf('<', at + 1)) tags++;
  return tags > REPORT_LIMITS.parts;
}

function resultOf(testCase: Element, suites: string[]): TestResult {
  const className = textOf(testCase, '@classname');
  const own = textOf(testCase, '@name');
  const name = nameOf(...new Set([...suites, className].filter((part) => part !== own)), own);
  const status = textOf(testCase, '@status');
  const [failure] = [...childrenOf(testCase, 'failure'), ...childrenOf(testCase, 'error')];
  if (failure) {
    const summary = textOf(failure, '@message');
    const detail = textOf(failure, '#text');
    return {
      name,
      status: 'failed',
      message: detail.includes(summary.slice(0, 200)) ? detail : `${summary}\n${detail}`,
    };
  }
  if (/^(fail|error)/i.test(status)) return { name, status: 'failed' };
  const isSkipped = childrenOf(testCase, 'skipped').length > 0 || /^(skip|notrun|disabled)/i.test(status);
  const wasRetried = ['flakyFailure', 'flakyError'].some((tag) => tag in testCase);
  return { name, status: isSkipped ? 'skipped' : 'passed', ...(wasRetried && { isFlaky: true }) };
}

/** Adds the tests under `suite` to the report, and returns how many of them failed. */
function readSuite(suite: Element, path: string[], report: Report): number {
  const before = report.tests.length;
  let failed = 0;
  for (const testCase of childrenOf(suite, 'testcase')) {
    const test = resultOf(testCase, path);
    report.tests.push(test);
    if (test.status === 'failed') failed++;
  }
  for (const child of childrenOf(suite, 'testsuite')) {
    failed += readSuite(child, [...path, textOf(child, '@name').slice(0, REPORT_LIMITS.nameLength)], report);
  }
  // Totals may count subtests, and each of one test's failures, so they can exceed the number of tests listed.
  const hasUnnamedFailure =
    (numberOf(suite, '@failures') + numberOf(suite, '@errors') > 0 && failed === 0) ||
    childrenOf(suite, 'error').length + childrenOf(suite, 'failure').length > 0;
  if (hasUnnamedFailure || (numberOf(suite, '@tests') > 0 && report.tests.length === before)) {
    report.problem = WRONG_TOTALS;
  }
  return failed;
}

/** Returns `undefined` for a document that is malformed, declares a document type or entities, or is not JUnit's. */
export function readJunit(text: string, runner = 'JUnit XML'): Report | undefined {
  const xml = text.trim();
  if (hasDeclaration(xml) || hasTooManyTags(xml)) return undefined;
  try {
    if (XMLValidator.validate(xml) !== true) return undefined;
    const document: Element = parser.parse(xml);
    const roots = childrenOf(document, 'testsuites');
    if (roots.length === 0 && !document.testsuite) return undefined;
    const report: Report = { runner, tests: [] };
    for (const root of [document, ...roots]) readSuite(root, [], report);
    return report;
  } catch {
    // The parser throws on nesting past the limit and on names such as `__proto__`.
    return undefined;
  }
}
