import { type PullhandClient, unwrap } from '../client/index.ts';
import { StartupError } from '../domain/common/errors.ts';
import { oneLine } from '../domain/text/clip.ts';
import { runTable } from './output.ts';

const ID_LENGTH = 36;
const MAX_LISTED = 10;

/** Returns the id of the one run whose id starts with `given`. */
export async function resolveRunId(client: PullhandClient, given: string): Promise<string> {
  const id = given.trim().toLowerCase();
  if (id.length >= ID_LENGTH) return id;
  if (!id) throw new StartupError('ID is empty. `pullhand runs` lists the runs.');
  const page = await unwrap(client.GET('/v1/runs', { params: { query: { id, limit: MAX_LISTED } } }));
  // Filter again: an older server ignores `id`, and its newest run could be mistaken for the requested one.
  const [run, ...others] = page.runs.filter((each) => each.id.startsWith(id));
  if (!run)
    throw new StartupError(
      `NotFound: No run's id starts with ${oneLine(id, ID_LENGTH)}. \`pullhand runs\` lists them.`,
    );
  if (!others.length && !page.next_cursor) return run.id;
  const count = `${page.next_cursor ? 'Over ' : ''}${others.length + 1}`;
  throw new StartupError(
    `${count} runs have an id that starts with ${id}. Give a longer prefix.\n${runTable([run, ...others])}`,
  );
}
