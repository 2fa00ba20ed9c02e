import { data, Evaluator, Lexer, Parser } from '@actions/expressions';
import { type Expr, Grouping, Logical, Unary } from '@actions/expressions/ast';
import { truthy } from '@actions/expressions/result';
import { isTable, type Table, textEntries, textOf } from '../values.ts';

/** The contexts that differ from job to job. */
export interface Contexts {
  matrix: Table;
  inputs: Table;
  env: Table;
  job: Table;
}

/** Expressions are evaluated as for a pull request on Linux, in which every earlier step has succeeded. */
const FIXED_CONTEXTS = {
  github: { event_name: 'pull_request', ref: 'refs/pull/1/merge', sha: 'HEAD', workspace: '.' },
  runner: { os: 'Linux', arch: 'X64', temp: '/tmp' },
};
const STATUS = { success: true, always: true, failure: false, cancelled: false };
const FUNCTIONS = new Map(
  Object.entries(STATUS).map(([name, value]) => [
    name,
    { name, minArgs: 0, maxArgs: 0, call: () => new data.BooleanData(value) },
  ]),
);

const EXPRESSION = /\$\{\{(.*?)\}\}/gs;
const UNKNOWN_PROPERTY = /\bgithub\.(?!(event_name|ref|sha|workspace)\b)/;

/** The contexts that only a real run has. */
const UNKNOWN_CONTEXTS = ['steps', 'needs', 'secrets', 'vars', 'strategy', 'unknown'];

function parse(expression: string, contexts: Contexts, further: string[] = []): Expr {
  const names = [...Object.keys({ ...FIXED_CONTEXTS, ...contexts }), ...further];
  return new Parser(new Lexer(expression).lex().tokens, names, [...FUNCTIONS.values()]).parse();
}

function valueOfTree(tree: Expr, contexts: Contexts): data.ExpressionData {
  const all = JSON.parse(JSON.stringify({ ...FIXED_CONTEXTS, ...contexts }), data.reviver) as data.Dictionary;
  return new Evaluator(tree, all, FUNCTIONS).evaluate();
}

/** Returns undefined if the expression is broken, or reads what only a real run knows, such as a secret or an output. */
function evaluate(expression: string, contexts: Contexts): data.ExpressionData | undefined {
  if (UNKNOWN_PROPERTY.test(expression)) return undefined;
  try {
    return valueOfTree(parse(expression, contexts), contexts);
  } catch {
    return undefined;
  }
}

/** Returns undefined if an expression in the text has no known value. */
export function interpolate(value: unknown, contexts: Contexts): string | undefined {
  let isKnown = true;
  const text = textOf(value)?.replace(EXPRESSION, (_, expression: string) => {
    const result = evaluate(expression, contexts);
    isKnown &&= result !== undefined;
    return result?.coerceString() ?? '';
  });
  return isKnown ? text : undefined;
}

/** Interpolates a table's values, and drops those that have no known value. */
export const interpolateTable = (table: unknown, contexts: Contexts): Record<string, string> =>
  Object.fromEntries(textEntries(resolve(table, contexts)));

/** Resolves every expression in a value. A value that is a single expression keeps its type, as `fromJSON(…)` needs. */
export function resolve(value: unknown, contexts: Contexts): unknown {
  if (Array.isArray(value)) return value.map((item) => resolve(item, contexts));
  if (isTable(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, contexts)]));
  if (typeof value !== 'string') return value;
  const [first] = value.matchAll(EXPRESSION);
  if (first?.[0] !== value.trim()) return interpolate(value, contexts);
  const result = evaluate(first[1] ?? '', contexts);
  return result && JSON.parse(JSON.stringify(result, data.replacer) ?? 'null');
}

/** Evaluates in three values: `a && b` is false if either is, whatever the other may be. */
function truthOf(tree: Expr, contexts: Contexts): boolean | undefined {
  if (tree instanceof Grouping) return truthOf(tree.group, contexts);
  if (tree instanceof Unary) {
    const inner = truthOf(tree.expr, contexts);
    return inner === undefined ? undefined : !inner;
  }
  if (tree instanceof Logical) {
    const decisive = tree.operator.lexeme === '||';
    const parts = tree.args.map((part) => truthOf(part, contexts));
    if (parts.includes(decisive)) return decisive;
    return parts.includes(undefined) ? undefined : !decisive;
  }
  const text = JSON.stringify(tree);
  const isUnknown = UNKNOWN_CONTEXTS.some((name) => new RegExp(`"name":\\{"type":\\d+,"lexeme":"${name}"`).test(text));
  return isUnknown ? undefined : truthy(valueOfTree(tree, contexts));
}

/** A condition that only a real run can decide counts as met, unless it asks for a secret. */
export function isMet(condition: unknown, contexts: Contexts): boolean {
  const expression = textOf(condition)?.replace(EXPRESSION, '$1');
  if (!expression) return true;
  const ifUnknown = !/\bsecrets\.|(?<!!)\bfailure\(\)/.test(expression);
  try {
    const marked = expression.replace(new RegExp(UNKNOWN_PROPERTY, 'g'), 'unknown.');
    return truthOf(parse(marked, contexts, UNKNOWN_CONTEXTS), contexts) ?? ifUnknown;
  } catch {
    return ifUnknown;
  }
}
