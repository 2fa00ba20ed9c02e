import type { FailedJob } from '../domain/run/artifacts.ts';
import type { ReportedFailure } from '../domain/run/run.ts';
import { clipMiddle } from '../domain/text/clip.ts';
import { visibleText } from '../domain/text/visible.ts';
import { failingPart } from '../domain/thread/ci-log.ts';
import type { RepoApi } from './app.ts';
import { isRefusal } from './errors.ts';

export const FAILED_CONCLUSIONS = ['failure', 'timed_out', 'startup_failure'];
export const FAILED_STATES = ['failure', 'error'];

/** Of a longer log, only this much of its end is kept. */
const MAX_LOG_BYTES = 8_000_000;
const SHOWN_LOG_CHARACTERS = 12_000;

export interface CiFailure extends ReportedFailure {
  checkRun?: { id: number; isActionsJob: boolean; hasAnnotations: boolean };
}

/** An installation may lack the permission for one source, and logs expire. The other sources still serve. */
async function ifReadable<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRefusal(error, [403, 404, 410])) return undefined;
    throw error;
  }
}

/** The listings can lag behind a webhook, so `reported` counts unless they know how that check stands now. */
export async function failuresOn(api: RepoApi, ref: string, reported?: ReportedFailure): Promise<CiFailure[]> {
  const [runs = [], combined] = await Promise.all([
    ifReadable(
      api.call(({ paginate, rest }, where) => paginate(rest.checks.listForRef, { ...where, ref, per_page: 100 })),
    ),
    ifReadable(api.call(({ rest }, where) => rest.repos.getCombinedStatusForRef({ ...where, ref, per_page: 100 }))),
  ]);
  const failedRuns = runs
    .filter(({ conclusion }) => FAILED_CONCLUSIONS.includes(conclusion ?? ''))
    .map(({ id, name, output, app }) => ({
      name,
      summary: [output.title, output.summary, output.text].filter(Boolean).join('\n'),
      checkRun: {
        id: Number(id),
        isActionsJob: app?.slug === 'github-actions',
        hasAnnotations: output.annotations_count > 0,
      },
    }));
  const failedStatuses = (combined?.data.statuses ?? [])
    .filter(({ state }) => FAILED_STATES.includes(state))
    .map(({ context, description }) => ({ name: context, summary: description ?? '' }));
  const listed = [...runs.map(({ name }) => name), ...(combined?.data.statuses ?? []).map(({ context }) => context)];
  return [...failedRuns, ...failedStatuses, ...(reported && !listed.includes(reported.name) ? [reported] : [])];
}

function endOfLog(api: RepoApi, job_id: number): Promise<string> {
  return api.call(async ({ rest }, where) => {
    const request = { parseSuccessResponseBody: false };
    const { data } = await rest.actions.downloadJobLogsForWorkflowRun({ ...where, job_id, request });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of data as AsyncIterable<Uint8Array>) {
      chunks.push(chunk);
      size += chunk.length;
      while (chunks.length > 1 && size > MAX_LOG_BYTES) size -= chunks.shift()?.length ?? 0;
    }
    return Buffer.concat(chunks).toString();
  });
}

async function annotationsOf(api: RepoApi, check_run_id: number): Promise<string> {
  const { data } = await api.call(({ rest }, where) =>
    rest.checks.listAnnotations({ ...where, check_run_id, per_page: 50 }),
  );
  return data.map(({ path, start_line, message }) => `${path}:${start_line}: ${message}`).join('\n');
}

export async function explainFailure(api: RepoApi, { name, summary, checkRun }: CiFailure): Promise<FailedJob> {
  const [log, annotations] = await Promise.all([
    checkRun?.isActionsJob ? ifReadable(endOfLog(api, checkRun.id)) : undefined,
    checkRun?.hasAnnotations ? ifReadable(annotationsOf(api, checkRun.id)) : undefined,
  ]);
  const reported = clipMiddle(visibleText(`${summary}\n${annotations ?? ''}`), SHOWN_LOG_CHARACTERS / 2);
  const details = [reported, log && failingPart(log, SHOWN_LOG_CHARACTERS)].filter(Boolean).join('\n\n');
  return { name, details: details || 'GitHub has no details of this failure.' };
}
