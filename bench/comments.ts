import { defuse } from '../src/domain/text/defuse.ts';
import { parseComment } from '../src/domain/thread/comment-grammar.ts';
import { type Figure, medianOf, millisecondsOf } from './figure.ts';

const LIMIT = 65_536;

/** Shapes on which Markdown parsers and regular expressions are known to turn quadratic. */
const SHAPES = [
  '> ',
  '- ',
  '- a\n',
  '> a\n\n',
  '> a\nb\n',
  '>>>> # a\nb\n',
  '[',
  '![',
  '![a](',
  '](',
  '](a "',
  '](a (',
  '[a]: b\n',
  '*a ',
  '`a``',
  '`',
].concat([
  '```\n',
  '<!--',
  '<a ',
  '<a b="',
  '<',
  '<div>\n',
  '|a',
  '|a|\n|-|\n',
  '\n',
  ' ',
  'a',
  '@',
  '@a ',
  '--base ',
  'http://',
  'On 2026 a@b\n',
  'fix ',
  '&#',
]);

function timeOf(shape: string, length: number): Promise<number> {
  const text = `@bot ${shape.repeat(length / shape.length)}`;
  const both = [text, text.replace(' ', '\n\n')];
  return medianOf(3, () => millisecondsOf(() => both.map((body) => [parseComment(body, 'bot'), defuse(body, LIMIT)])));
}

export async function comments(): Promise<Figure[]> {
  const rows: { shape: string; ms: number; growth: number }[] = [];
  for (const shape of SHAPES) {
    const quarter = await timeOf(shape, LIMIT / 4);
    const ms = await timeOf(shape, LIMIT);
    // Under ten milliseconds, a ratio is noise.
    rows.push({ shape: JSON.stringify(shape), ms, growth: ms / Math.max(quarter, 10) });
  }
  const worst = (key: 'ms' | 'growth'): (typeof rows)[number] => rows.reduce((a, b) => (b[key] > a[key] ? b : a));
  return [
    // Linear time gives a ratio of 4, and quadratic time 16.
    {
      name: `Parsing a comment four times as long, at worst (${worst('growth').shape})`,
      value: worst('growth').growth,
      unit: 'times',
      atMost: 8,
    },
    {
      name: `Parsing and escaping two comments at GitHub's limit, at worst (${worst('ms').shape})`,
      value: worst('ms').ms,
      unit: 'ms',
    },
  ];
}
