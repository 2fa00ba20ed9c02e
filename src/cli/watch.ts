import { followEvents, type PullhandClient, type RunDetail, unwrap } from '../client/index.ts';
import { type ArtifactSource, Narrator } from '../local/narrator.ts';
import { type CheckFlag, isSuccess } from './exit-status.ts';
import type { JsonFlag } from './flags.ts';
import { describeQuestion, describeRun } from './output.ts';

/** Past events arrive in a burst. Live output starts after a pause this long, so that it is printed after them. */
const CAUGHT_UP_MS = 300;

export const fetchRun = (client: PullhandClient, id: string): Promise<RunDetail> =>
  unwrap(client.GET('/v1/runs/{id}', { params: { path: { id } } }));

/** Prints a run's events from its start to its end. Returns true if the command should exit with 0. */
export async function watch(client: PullhandClient, id: string, flags: JsonFlag & CheckFlag): Promise<boolean> {
  const { json } = flags;
  let run = await fetchRun(client, id);
  const artifactOf = async (kind: string, key: string): Promise<unknown> => {
    const find = (): unknown =>
      run.artifacts.find((artifact) => artifact.kind === kind && artifact.key === key)?.content;
    if (!find()) run = await fetchRun(client, id);
    return find();
  };
  const narrator = new Narrator(artifactOf as ArtifactSource);

  const done = new AbortController();
  let isShowingOutput = false;
  let pause: NodeJS.Timeout | undefined;
  function showOutput(): void {
    isShowingOutput = true;
    void narrator.showOutput(client, id, done.signal);
  }

  for await (const event of followEvents(client, id)) {
    if (json) {
      console.log(JSON.stringify(event));
      continue;
    }
    clearTimeout(pause);
    await narrator.event(event);
    if (event.type === 'run_queued') narrator.heading('Queued until a slot is free');
    if (event.type === 'human_input') narrator.quote(`From ${event.author} (${event.kind})`, String(event.text));
    if (event.type === 'question_asked')
      narrator.quote('A question', describeQuestion(id, event.question as RunDetail['questions'][number]));
    if (!isShowingOutput) pause = setTimeout(showOutput, CAUGHT_UP_MS);
  }
  clearTimeout(pause);
  done.abort();
  run = await fetchRun(client, id);
  if (!json) console.log(`\n${describeRun(run)}`);
  return isSuccess(run, flags);
}
