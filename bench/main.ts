import { cpus } from 'node:os';
import { api } from './api.ts';
import { comments } from './comments.ts';
import { demo } from './demo.ts';
import { evaluation } from './evaluation.ts';
import { type Figure, formatFigure, meetsTarget } from './figure.ts';
import { pipelines } from './pipelines.ts';
import { runs } from './runs.ts';

const BENCHMARKS: Record<string, () => Promise<Figure[]>> = { comments, demo, runs, api, pipelines, evaluation };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}. The model is scripted, and answers at once.`,
);
let isMet = true;
for (const name of names) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark) throw new Error(`There is no benchmark "${name}". There are: ${Object.keys(BENCHMARKS).join(', ')}`);
  for (const figure of await benchmark()) {
    console.log(formatFigure(figure));
    isMet &&= meetsTarget(figure);
  }
}
process.exit(isMet ? 0 : 1);
