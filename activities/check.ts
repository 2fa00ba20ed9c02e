import { cancellationSignal } from '@temporalio/activity';
import { leftOutSection } from '../src/domain/comments/evidence.ts';
import { paragraphs } from '../src/domain/comments/parts.ts';
import { PullhandError } from '../src/domain/common/errors.ts';
import type { Holder } from '../src/domain/execution/leases.ts';
import type { CommandRecord } from '../src/domain/execution/sandbox.ts';
import { isTestFile } from '../src/domain/project/test-files.ts';
import type { Evidence } from '../src/domain/run/artifacts.ts';
import type { Snapshot } from '../src/domain/run/run.ts';
import { findArtifact, getArtifact, saveArtifact } from '../src/store/artifacts.ts';
import { servicesOf } from '../src/store/environments.ts';
import { setCheckResult } from '../src/store/record.ts';
import { checkKey, lastBuilds } from '../src/store/standing.ts';
import { type CleanCheck, checkCleanCopy } from '../src/workspace/clean-check.ts';
import { type Dependencies, openRun } from './dependencies.ts';
import { beside } from './environments/running.ts';
import { setupPlanOf, workingHosts } from './recipe/setup-plan.ts';
import type { Activities } from './types.ts';

interface CheckOrder {
  runId: string;
  check: string;
  services: Holder[];
}

export function checkActivities(
  deps: Dependencies,
): Pick<Activities, 'inspectChange' | 'servicesForCheck' | 'runCheck'> {
  const { db } = deps;

  /** Runs the check where only `setup` and the published files are, so that nothing else can make it pass. */
  async function checkFiles({ runId, services }: CheckOrder, snapshot: Snapshot): Promise<CleanCheck> {
    const signal = cancellationSignal();
    const open = await openRun(deps, runId);
    const hosts = workingHosts(deps, open);
    return checkCleanCopy(snapshot, {
      ...{ disk: open.disk, plan: await setupPlanOf(deps, open), hosts, reports: open.settings.reports, signal },
      withEnvironments: services.length
        ? (check) => deps.environments.useAfresh(services, { hosts, signal }, (all) => check(beside(all, signal)))
        : undefined,
    });
  }

  /** Shows whether the change's tests notice the rest of it. */
  async function checkTestsAlone(order: CheckOrder, { commit, tree }: Snapshot): Promise<CommandRecord | undefined> {
    const { store } = (await openRun(deps, order.runId)).disk;
    const changes = await store.changes(commit, tree);
    const tests = changes.filter(({ path }) => isTestFile(path));
    if (!tests.some(({ sha }) => sha) || tests.length === changes.length) return undefined;
    return (await checkFiles(order, { commit, tree: await store.withChanges(commit, tests) })).record;
  }

  async function gatherEvidence(order: CheckOrder, { commit, tree }: Snapshot): Promise<Evidence> {
    const { runId } = order;
    let base = await findArtifact(db, runId, 'base_check', commit);
    if (!base) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensureCommit(commit, cancellationSignal());
      base = (await checkFiles(order, { commit, tree: await store.treeOf(commit) })).record;
      await saveArtifact(db, runId, 'base_check', base, commit);
    }
    const { record, failedSetup, unrepeatableSetup } = await checkFiles(order, { commit, tree });
    const testsOnly = record.exitCode === 0 ? await checkTestsAlone(order, { commit, tree }) : undefined;
    const services = order.services.map(({ environment }) => environment);
    const evidence = { commit, tree, base, change: record, testsOnly, failedSetup, unrepeatableSetup, services };
    await saveArtifact(db, runId, 'check', evidence, checkKey(evidence));
    return evidence;
  }

  return {
    async inspectChange({ runId, work, conflicts }) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensure(work, cancellationSignal());
      // A merge is a change even if it takes the base's side throughout.
      if (work.tip !== work.commit || work.tree !== (await store.treeOf(work.commit)))
        return store.withMarkers(work.tree, conflicts);
      const builds = await lastBuilds(db, runId);
      const message = paragraphs(
        'No file has changed, so there is nothing to publish.',
        leftOutSection(builds.flatMap(({ leftOut }) => leftOut)),
        'The builder said:',
      );
      throw new PullhandError('NoChanges', message, { output: builds.at(-1)?.summary.slice(0, 10_000) });
    },

    async servicesForCheck({ runId, files }) {
      const services = await servicesOf(db, runId);
      const willRun =
        services.length > 0 &&
        (await getArtifact(db, runId, 'project')).check &&
        !(await findArtifact(db, runId, 'check', checkKey(files)));
      return willRun ? services : [];
    },

    async runCheck({ runId, files, tenancies }) {
      const { check } = await getArtifact(db, runId, 'project');
      if (!check) return 'none';
      const services = tenancies.map((tenancy) => ({ runId, ...tenancy }));
      const evidence =
        (await findArtifact(db, runId, 'check', checkKey(files))) ??
        (await gatherEvidence({ runId, check, services }, files));
      const result = evidence.change.exitCode === 0 ? 'passed' : 'failed';
      await setCheckResult(db, runId, result);
      return result;
    },
  };
}
