import { cancellationSignal } from '@temporalio/activity';
import { leftOutSection } from '../src/domain/comments/evidence.ts';
import { paragraphs } from '../src/domain/comments/parts.ts';
import { PullhandError } from '../src/domain/common/errors.ts';
import type { Holder } from '../src/domain/execution/leases.ts';
import { type CommandRecord, REPOSITORY_COMMAND, recordOf } from '../src/domain/execution/sandbox.ts';
import { DEPENDENCY_FILE } from '../src/domain/project/detection.ts';
import { isTestFile } from '../src/domain/project/test-files.ts';
import type { Evidence } from '../src/domain/run/artifacts.ts';
import type { Snapshot } from '../src/domain/run/run.ts';
import { findArtifact, getArtifact, saveArtifact } from '../src/store/artifacts.ts';
import { servicesOf } from '../src/store/environments.ts';
import { setCheckResult } from '../src/store/record.ts';
import { checkKey, lastBuilds } from '../src/store/standing.ts';
import { type Dependencies, openRun, recipeOf, workingHosts } from './dependencies.ts';
import { beside, type Surroundings } from './environments/running.ts';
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
  async function checkCleanCopy(
    { runId, check, services }: CheckOrder,
    snapshot: Snapshot,
  ): Promise<{ record: CommandRecord; failedSetup?: CommandRecord }> {
    const signal = cancellationSignal();
    const [{ settings, target, disk }, project] = await Promise.all([
      openRun(deps, runId),
      getArtifact(db, runId, 'project'),
    ]);
    return disk.use({ name: 'check', snapshot, recipe: recipeOf(deps, target, project), signal }, async (workspace) => {
      // Never marked clean again, so the next check gets a new copy.
      await workspace.markDirty();
      const hosts = workingHosts(deps, settings);
      const run = async (script: string, place: Surroundings = { signal }): Promise<CommandRecord> => {
        const outcome = await workspace.run({ ...REPOSITORY_COMMAND, script, hosts, ...place });
        signal.throwIfAborted();
        return recordOf(script, outcome);
      };
      // New dependencies are installed from files that the agent wrote, so only with the agent's own network.
      const changes = settings.network.length ? await disk.store.changes(snapshot.commit, snapshot.tree) : [];
      const again =
        project.setup && changes.some(({ path }) => DEPENDENCY_FILE.test(path)) ? await run(project.setup) : undefined;
      const failedSetup = again ? [again].find(({ exitCode }) => exitCode) : workspace.failedSetup;
      const record = await (services.length
        ? deps.environments.useAfresh(services, { hosts, signal }, (all) => run(check, beside(all, signal)))
        : run(check));
      return { record, failedSetup };
    });
  }

  /** Shows whether the change's tests notice the rest of it. */
  async function checkTestsAlone(order: CheckOrder, { commit, tree }: Snapshot): Promise<CommandRecord | undefined> {
    const { store } = (await openRun(deps, order.runId)).disk;
    const changes = await store.changes(commit, tree);
    const tests = changes.filter(({ path }) => isTestFile(path));
    if (!tests.some(({ sha }) => sha) || tests.length === changes.length) return undefined;
    return (await checkCleanCopy(order, { commit, tree: await store.withChanges(commit, tests) })).record;
  }

  async function gatherEvidence(order: CheckOrder, { commit, tree }: Snapshot): Promise<Evidence> {
    const { runId } = order;
    let base = await findArtifact(db, runId, 'base_check', commit);
    if (!base) {
      const { store } = (await openRun(deps, runId)).disk;
      await store.ensureCommit(commit, cancellationSignal());
      base = (await checkCleanCopy(order, { commit, tree: await store.treeOf(commit) })).record;
      await saveArtifact(db, runId, 'base_check', base, commit);
    }
    const { record, failedSetup } = await checkCleanCopy(order, { commit, tree });
    const testsOnly = record.exitCode === 0 ? await checkTestsAlone(order, { commit, tree }) : undefined;
    const services = order.services.map(({ environment }) => environment);
    const evidence = { commit, tree, base, change: record, testsOnly, failedSetup, services };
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
