// Uses an issue's kept reproduction: as the start of its fix, and in the evidence of a change that closes it.
import { excerptOf } from '../../src/domain/evidence/evidence.ts';
import type { CheckedReproduction } from '../../src/domain/history/reproduction.ts';
import { opensPull, PIPELINES } from '../../src/domain/pipelines/pipelines.ts';
import { holdsThread, isAutomatic } from '../../src/domain/run/request.ts';
import type { Run, Work } from '../../src/domain/run/run.ts';
import type { Gathered } from '../../src/evidence/compare.ts';
import { hasProbe, placesOf, tryProbe } from '../../src/evidence/history/trial.ts';
import type { Checker } from '../../src/evidence/runs/checker.ts';
import { sideOf } from '../../src/evidence/runs/side.ts';
import { findArtifact, saveArtifact } from '../../src/store/artifacts.ts';
import { keptReproductions } from '../../src/store/reproductions.ts';
import { runsThatOpened } from '../../src/store/runs.ts';
import type { SetupPlan } from '../../src/workspace/prepare.ts';
import { issuesClosedBy } from '../context/references.ts';
import type { Dependencies, OpenRun } from '../dependencies.ts';

/** Returns the files that a fix begins with. */
export async function withStartingTest(
  { db }: Dependencies,
  { run, disk: { store } }: OpenRun,
  work: Work,
): Promise<Work> {
  const isFix = opensPull(run.pipeline) && !PIPELINES[run.pipeline].isSideJob && holdsThread(run) && !isAutomatic(run);
  const [kept] = isFix ? await keptReproductions(db, run.repo.id, [run.issue]) : [];
  const [placed] = kept ? await placesOf(store, work.tree, kept.probe) : [];
  if (!placed || placed.tree === work.tree) return work;
  await store.checkpoint(placed.tree, work.commit);
  await saveArtifact(db, run.id, 'starting_test', { tests: placed.tests.map(({ name }) => name), tree: placed.tree });
  return { ...work, tree: placed.tree };
}

async function issuesOf({ db, webUrl }: Dependencies, run: Run, opener: Run | undefined): Promise<number[]> {
  if (!run.origin.thread.isPull) return PIPELINES[run.pipeline].isSideJob || !holdsThread(run) ? [] : [run.issue];
  const isOwnFix = opener && (await findArtifact(db, opener.id, 'starting_test'));
  return [...(isOwnFix ? [opener.issue] : []), ...issuesClosedBy(run, webUrl)];
}

/** Adds to the evidence what the reproductions of the issues that the change closes do on it. */
export async function withReproductions(
  deps: Dependencies,
  run: Run,
  checker: Checker,
  plan: SetupPlan,
  gathered: Gathered,
): Promise<Gathered> {
  const { db } = deps;
  const { evidence, report } = gathered;
  const [opener] = run.origin.thread.isPull ? await runsThatOpened(db, run.repo.id, [run.issue], []) : [run];
  const kept = await keptReproductions(db, run.repo.id, await issuesOf(deps, run, opener));
  if (!kept.length) return gathered;
  const { store } = checker.context.disk;
  const side = await sideOf(checker.context, plan, evidence);
  const beganWithTest = opener && (await findArtifact(db, opener.id, 'starting_test'));
  const reproductions: CheckedReproduction[] = [];
  for (const { issue, probe } of kept) {
    const isAltered =
      Boolean(beganWithTest) && issue === opener?.issue && !(await hasProbe(store, evidence.tree, probe));
    const { outcome, passesAll } = await tryProbe(checker, side, probe, {
      name: `the reproduction of #${issue}`,
      isAsWritten: true,
    });
    const tests = probe.tests.map(({ name }) => name);
    reproductions.push({ issue, tests, isAltered, outcome: outcome === 'passes' && !passesAll ? 'fails' : outcome });
  }
  const altered = reproductions.flatMap(({ tests, isAltered, outcome }) =>
    isAltered && outcome !== 'passes' ? tests : [],
  );
  const rewritten = [...new Set([...report.rewritten, ...altered])];
  const lists = { ...evidence.findings.lists, rewritten: excerptOf(rewritten) };
  return {
    evidence: { ...evidence, findings: { ...evidence.findings, lists, reproductions } },
    report: { ...report, rewritten },
  };
}
