import { type Figure, median } from './figure.ts';
import { type Harness, timeToPullRequest, withHarness } from './harness.ts';
import { installMini, runMini } from './mini.ts';
import { commandsScript } from './script.ts';

const ROUNDS = 3;
/** "Step 30" is the mean of this many steps around it, since only every other step changes a file. */
const WINDOW = 20;

interface Timing {
  ms: number;
  /** When each model request arrived. */
  times: number[];
}

async function runPullhand(harness: Harness, count: number): Promise<Timing> {
  const times: number[] = [];
  harness.script = commandsScript(count, () => times.push(performance.now()));
  return { ms: await timeToPullRequest(harness), times };
}

const meanStep = ({ times }: Timing, from: number, to: number): number =>
  ((times[to] ?? Number.NaN) - (times[from] ?? Number.NaN)) / (to - from);

const stepNear = (timing: Timing, step: number): number => meanStep(timing, step - WINDOW / 2, step + WINDOW / 2);

/** Pullhand beside mini-swe-agent, which has no durability and no sandbox, on the same commands. */
export async function steps(): Promise<Figure[]> {
  const program = await installMini();
  return withHarness(async (harness) => {
    // Each gets one run to warm up. They then alternate, so that changes in the machine's load affect both.
    const rounds: { ours: Timing; theirs: Timing }[] = [];
    for (let round = 0; round <= ROUNDS; round++)
      rounds.push({ ours: await runPullhand(harness, 30), theirs: await runMini(harness, program, 30) });
    const both = (measure: (timing: Timing) => number): { ours: number; theirs: number } => ({
      ours: median(rounds.slice(1).map(({ ours }) => measure(ours))),
      theirs: median(rounds.slice(1).map(({ theirs }) => measure(theirs))),
    });
    // The total time includes the first step, which creates the workspace. The mean step below leaves it out.
    const task = both(({ ms }) => ms);
    const step = both((timing) => meanStep(timing, 2, 30));
    const long = await runPullhand(harness, 300 + WINDOW / 2);
    return [
      { name: 'A 30-step task, from the mention to the pull request', value: task.ours / 1000, unit: 's' },
      { name: 'The same with `mini`', value: task.theirs / 1000, unit: 's' },
      { name: "The task against `mini`'s", value: task.ours / task.theirs, unit: 'times', atMost: 1 / 3 },
      { name: 'One step', value: step.ours, unit: 'ms' },
      { name: 'One step of `mini`', value: step.theirs, unit: 'ms' },
      { name: "A step against `mini`'s", value: step.ours / step.theirs, unit: 'times', atMost: 1.25 },
      { name: 'Step 300 against step 30', value: stepNear(long, 300) / stepNear(long, 30), unit: 'times', atMost: 1.5 },
    ];
  });
}
