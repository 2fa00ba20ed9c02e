import { cancellationSignal } from '@temporalio/activity';
import { callCustomStep } from '../src/custom-steps/remote.ts';
import { parseDuration } from '../src/domain/common/duration.ts';
import { PullhandError } from '../src/domain/common/errors.ts';
import { REPOSITORY_COMMAND, recordOf } from '../src/domain/execution/sandbox.ts';
import { strictly } from '../src/domain/execution/strict-shell.ts';
import { type CustomStep, type CustomStepResult, MAX_METADATA_BYTES } from '../src/domain/run/custom-steps.ts';
import type { Run, Snapshot } from '../src/domain/run/run.ts';
import { clipMiddle } from '../src/domain/text/clip.ts';
import { artifactsOfKind, saveArtifact } from '../src/store/artifacts.ts';
import { once } from '../src/store/idempotency.ts';
import { stepKey } from './agent/step-messages.ts';
import { type Dependencies, type OpenRun, openRun } from './dependencies.ts';
import { setupPlanOf } from './recipe/setup-plan.ts';
import type { RegularActivities } from './types.ts';

const USUAL_TIMEOUT = { run: '10m', url: '1m' };
const PREVIOUS_RESULTS = 5;
const AFTER_PUBLISHING = 'The change is published, so review it as usual. Correct the step for later runs.';

interface Outcome {
  result: CustomStepResult;
  tree: string;
}

const pullVariables = ({ prUrl, prNumber }: Run): Record<string, string> =>
  prUrl ? { PULLHAND_PR_URL: prUrl, PULLHAND_PR_NUMBER: String(prNumber) } : {};

export function customStepActivity(deps: Dependencies): Pick<RegularActivities, 'runStep'> {
  const { db } = deps;
  const timeoutOf = ({ timeout, url }: CustomStep): number =>
    parseDuration(timeout ?? USUAL_TIMEOUT[url ? 'url' : 'run']) ?? 0;

  async function runCommand(open: OpenRun, step: CustomStep, script: string, snapshot: Snapshot): Promise<Outcome> {
    const signal = cancellationSignal();
    const plan = await setupPlanOf(deps, open);
    return open.disk.use({ name: 'step', snapshot, plan, signal }, async (workspace) => {
      // The workspace is never marked clean again, so each custom step gets a fresh copy.
      await workspace.markDirty();
      const outcome = await workspace.shell.run({
        ...REPOSITORY_COMMAND,
        ...strictly(script),
        env: pullVariables(open.run),
        timeoutMs: timeoutOf(step),
        hosts: plan.workingHosts,
        signal,
        label: { title: `The step ${step.name}`, command: script, isStored: true },
      });
      signal.throwIfAborted();
      const { exitCode, output } = recordOf(script, outcome);
      if (exitCode)
        return {
          result: { name: step.name, status: 'failed', error: `${output}\n[exit code ${exitCode}]`.trim() },
          tree: snapshot.tree,
        };
      await workspace.capture();
      return {
        result: { name: step.name, status: 'success', output: clipMiddle(output, MAX_METADATA_BYTES) || undefined },
        tree: workspace.snapshot.tree,
      };
    });
  }

  async function post(
    { run, settings }: OpenRun,
    step: CustomStep,
    url: string,
    key: string,
  ): Promise<CustomStepResult> {
    // The list of custom steps is not sent, since their URLs may contain tokens.
    const config = { ...settings, steps: undefined };
    // Command output is only for the agents, so it is not sent to the URL.
    const previous = (await artifactsOfKind(db, run.id, 'step'))
      .slice(-PREVIOUS_RESULTS)
      .map(({ output: _, ...result }) => result);
    const payload = { run_id: run.id, repo: run.repo.fullName, step: step.name, pr_url: run.prUrl, config, previous };
    return {
      name: step.name,
      ...(await callCustomStep({
        url,
        payload,
        key,
        secret: deps.steps.secret,
        timeoutMs: timeoutOf(step),
        signal: cancellationSignal(),
      })),
    };
  }

  return {
    async runStep({ runId, name, files: { commit, tree } }) {
      const open = await openRun(deps, runId);
      const step = open.settings.steps.find((candidate) => candidate.name === name);
      if (!step) throw new Error(`Run ${runId} has no step ${name}`);
      const input = stepKey(name, { commit, tree });
      const outcome = await once(db, { runId, activity: 'runStep', input }, async ({ key }) =>
        step.url
          ? { result: await post(open, step, step.url, key), tree }
          : runCommand(open, step, step.run ?? '', { commit, tree }),
      );
      await saveArtifact(db, runId, 'step', outcome.result, input);
      if (outcome.result.status === 'failed')
        throw new PullhandError('StepFailed', `The step \`${name}\` failed.`, {
          output: outcome.result.error,
          next: open.run.prUrl ? AFTER_PUBLISHING : undefined,
        });
      return outcome.tree;
    },
  };
}
