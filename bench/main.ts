import { cpus } from 'node:os';
import { api } from './api.ts';
import { capacity } from './capacity.ts';
import { chaos } from './chaos/chaos.ts';
import { comments } from './comments.ts';
import { demo } from './demo.ts';
import { evaluation } from './evaluation.ts';
import { evidence } from './evidence.ts';
import { type Figure, formatFigure, meetsTarget } from './figure.ts';
import { graphs } from './graphs.ts';
import { growth } from './growth.ts';
import { bisection, rehearsal } from './history.ts';
import { inspector } from './inspector.ts';
import { load } from './load.ts';
import { output } from './output.ts';
import { pipelines } from './pipelines.ts';
import { reports } from './reports.ts';
import { runs } from './runs.ts';
import { steps } from './steps.ts';
import { webhooks } from './webhooks.ts';
import { workspaces } from './workspaces.ts';

const USUAL = {
  comments,
  reports,
  demo,
  runs,
  steps,
  growth,
  workspaces,
  graphs,
  api,
  pipelines,
  evaluation,
  bisection,
  rehearsal,
  inspector,
  output,
  webhooks,
  capacity,
};
/** The benchmarks that take ten minutes or more, and so run only when named. */
const LONG = { chaos, load, evidence };
const BENCHMARKS: Record<string, () => Promise<Figure[]>> = { ...USUAL, ...LONG };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL);
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}. The model is scripted, and answers at once.`,
);
let isMet = true;
for (const name of names) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark)
    throw new Error(`There is no benchmark "${name}". Choose from: ${Object.keys(BENCHMARKS).join(', ')}`);
  for (const figure of await benchmark()) {
    console.log(formatFigure(figure));
    isMet &&= meetsTarget(figure);
  }
}
process.exit(isMet ? 0 : 1);
