import { join } from 'node:path';
import { execa } from 'execa';
import type { Sql } from '../src/store/database.ts';
import type { Figure } from './figure.ts';
import { timeToPullRequest, withHarness } from './harness.ts';
import { commandsScript, stepOf } from './script.ts';

const USUAL = { steps: 30, files: 1000 };
const FACTOR = 10;

const UNITS = { time: 's', memory: 'MiB', Postgres: 'KiB', disk: 'MiB' };
type Costs = Record<keyof typeof UNITS, number>;

/** Returns the total size of the rows of every table. */
async function storedBytes(db: Sql): Promise<number> {
  const tables = await db.rows<{ name: string }>(
    `SELECT quote_ident(tablename) AS name FROM pg_tables WHERE schemaname = current_schema()`,
  );
  const sizes = tables.map(({ name }) => `(SELECT coalesce(sum(pg_column_size(t.*)), 0) FROM ${name} t)`);
  const [row] = await db.rows<{ bytes: number }>(`SELECT ${sizes.join(' + ')} AS bytes`);
  return row?.bytes ?? Number.NaN;
}

async function diskKib(folder: string): Promise<number> {
  const { stdout } = await execa('du', ['-sk', join(folder, 'workspaces'), join(folder, 'mirrors')], { lines: true });
  return stdout.reduce((sum, line) => sum + Number.parseInt(line, 10), 0);
}

/** Memory is the peak of the process that holds the server and the worker. Disk is the worker's, at the last step. */
export function growth(): Promise<Figure[]> {
  return withHarness(async (harness) => {
    async function costsOf({ steps, files }: typeof USUAL): Promise<Costs> {
      const thread = await harness.openThread(files);
      const before = { bytes: await storedBytes(harness.db), kib: await diskKib(harness.folder).catch(() => 0) };
      let peak = 0;
      let kib = 0;
      harness.script = commandsScript(steps, async (request) => {
        if (stepOf(request) === steps) kib = await diskKib(harness.folder);
      });
      const sampling = setInterval(() => {
        peak = Math.max(peak, process.memoryUsage.rss());
      }, 50);
      const ms = await timeToPullRequest(harness, thread).finally(() => clearInterval(sampling));
      return {
        time: ms / 1000,
        memory: peak / 2 ** 20,
        Postgres: ((await storedBytes(harness.db)) - before.bytes) / 1024,
        disk: (kib - before.kib) / 1024,
      };
    }

    await costsOf(USUAL);
    const usual = await costsOf(USUAL);
    const larger = {
      steps: await costsOf({ ...USUAL, steps: USUAL.steps * FACTOR }),
      files: await costsOf({ ...USUAL, files: USUAL.files * FACTOR }),
    };
    return (Object.keys(UNITS) as (keyof Costs)[]).flatMap((cost) => [
      { name: `${USUAL.steps} steps in ${USUAL.files} files: ${cost}`, value: usual[cost], unit: UNITS[cost] },
      ...Object.entries(larger).map(([what, costs]) => ({
        name: `  with ${FACTOR} times the ${what}`,
        value: costs[cost] / usual[cost],
        unit: 'times',
        atMost: FACTOR,
      })),
    ]);
  });
}
