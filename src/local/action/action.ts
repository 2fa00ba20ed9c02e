// `pullhand verify` as a step in GitHub Actions. It writes nothing to GitHub's API, so a fork's token is enough.
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import * as actions from '@actions/core';
import type { Env } from '../../config/env.ts';
import { annotationsOf } from '../../domain/comments/check-run.ts';
import { evidenceReport } from '../../domain/comments/evidence.ts';
import { StartupError } from '../../domain/common/errors.ts';
import { headlineOf } from '../../domain/evidence/verdict.ts';
import type { Lifetime } from '../../system/lifetime.ts';
import type { Progress } from '../../system/progress.ts';
import { openCheckout } from '../trial/checkout.ts';
import { describeEvidence } from '../verify/report.ts';
import { isAccepted, NoChange, type Verified, verifyChange } from '../verify/verify.ts';
import { baseOfEvent, fetchBase, readEvent, requirePullCheckedOut } from './history.ts';

const ANNOTATE = { failure: actions.error, warning: actions.warning, notice: actions.notice };

function readStrict(): boolean {
  const written = actions.getInput('strict').toLowerCase() || 'false';
  if (written !== 'true' && written !== 'false') throw new StartupError('The input `strict` must be true or false.');
  return written === 'true';
}

/** A test can print a line that the runner would take for a command, so the runner is told to take none meanwhile. */
async function asPlainText<Result>(work: () => Promise<Result>): Promise<Result> {
  const token = randomUUID();
  console.log(`::stop-commands::${token}`);
  return work().finally(() => console.log(`\n::${token}::`));
}

async function verifyCheckout(env: Env, lifetime: Lifetime, progress: Progress): Promise<Verified> {
  const { GITHUB_WORKSPACE = '.', GITHUB_EVENT_PATH, RUNNER_TEMP = tmpdir() } = process.env;
  const { folder, head } = await openCheckout(resolve(GITHUB_WORKSPACE, actions.getInput('directory')));
  const event = await readEvent(GITHUB_EVENT_PATH);
  const wanted = actions.getInput('base') || baseOfEvent(event);
  if (!wanted) throw new StartupError('This event names no base. Set the input `base`.');
  const base = await fetchBase(folder, head, wanted, actions.getInput('token'));
  await requirePullCheckedOut(folder, head, event);
  const cacheFolder = join(RUNNER_TEMP, 'pullhand');
  const verified = await verifyChange(env, { folder, cacheFolder, base, head }, lifetime, progress);
  console.log(describeEvidence(verified.evidence));
  return verified;
}

async function report({ verdict, evidence, head }: Verified, strict: boolean): Promise<boolean> {
  const isPassed = isAccepted(verdict, { strict });
  if (verdict !== 'passed')
    (isPassed ? actions.warning : actions.error)(headlineOf(evidence).join(' '), { title: 'Pullhand' });
  for (const { level, message, path: file, ...place } of annotationsOf(evidence))
    ANNOTATE[level](message, { file, ...place });
  await actions.summary.addRaw(evidenceReport(evidence, { published: head }), true).write();
  actions.setOutput('verdict', verdict);
  return isPassed;
}

/** Returns true if the step passes. */
export async function runAction(env: Env, lifetime: Lifetime, progress: Progress): Promise<boolean> {
  try {
    const strict = readStrict();
    return await report(await asPlainText(() => verifyCheckout(env, lifetime, progress)), strict);
  } catch (error) {
    if (!(error instanceof StartupError)) throw error;
    const isEmpty = error instanceof NoChange;
    if (isEmpty) actions.notice('No file differs from the base, so there is nothing to check.');
    else actions.error(error.message, { title: 'Pullhand' });
    actions.setOutput('verdict', 'unchecked');
    return isEmpty;
  }
}
