import type { Selection } from '../../domain/evidence/selection.ts';
import { type CommandRecord, REPOSITORY_COMMAND } from '../../domain/execution/sandbox.ts';
import { reachesAnyHost } from '../../domain/network/hosts.ts';
import { offlineEnv, offlineWithoutHosts } from '../../domain/network/package-managers.ts';
import { isWritten } from '../../domain/recipe/candidates.ts';
import type { Recipe } from '../../domain/recipe/recipe.ts';
import type { CheckRun } from '../../domain/reports/check-run.ts';
import type { Snapshot } from '../../domain/run/run.ts';
import { runSetup, type SetupRun } from '../../workspace/run-setup.ts';
import type { Workspace } from '../../workspace/workspace.ts';
import type { EvidenceContext, Placement } from '../context.ts';
import { runCheck } from './run-check.ts';
import type { Installation } from './side.ts';

export interface CheckSubject {
  /** Completes "The check, on …". */
  name: string;
  /** The run is an experiment that is often meant to fail, so its output is neither shown nor stored. */
  mayFail?: boolean;
}

export const BASE: CheckSubject = { name: 'the base' };
export const CHANGE: CheckSubject = { name: 'the change' };

/** The files may be an agent's or a fork's, so every command here is limited to the plan's `workingHosts`. */
export interface CheckOptions extends EvidenceContext, Installation {
  /** The recipe that supplies the check's command and variables. */
  recipe: Recipe;
  subject: CheckSubject;
  selection?: Selection;
  /** A time limit shorter than the plan's. */
  timeoutMs?: number;
}

const labelOf = (
  what: string,
  { name, mayFail }: CheckSubject,
): { title: string; isStored: boolean; isQuiet?: boolean } => ({
  title: `${what}, on ${name}`,
  isStored: !mayFail,
  isQuiet: mayFail,
});

async function checkIn(workspace: Workspace, options: CheckOptions): Promise<CheckRun> {
  const { shell, failedSetup } = workspace;
  const { plan, recipe, settings, selection, subject, signal, withEnvironments } = options;
  const hosts = plan.workingHosts;
  // Do not force a maintainer's own check offline, since it may install from a registry that it starts itself.
  const offline = isWritten(recipe, 'check') ? {} : offlineWithoutHosts(hosts);
  const check = ({ network, env, signal: own = signal }: Placement): Promise<CheckRun> =>
    runCheck((command) => shell.withVariables(recipe.env).run({ hosts, network, ...command }), {
      script: recipe.check ?? '',
      env: { ...offline, ...env },
      reports: settings.reports,
      selection,
      timeoutMs: Math.min(plan.timeoutMs, options.timeoutMs ?? plan.timeoutMs),
      label: labelOf('The check', subject),
      signal: own,
    });
  const began = Date.now();
  const result = await (withEnvironments?.(check, signal) ?? check({}));
  signal.throwIfAborted();
  const elapsedMs = Date.now() - began;
  return { ...result, failedSetup, elapsedMs, leftovers: subject.mayFail ? undefined : await workspace.leftovers() };
}

/** Runs `work` in a fresh workspace. The workspace stays marked dirty, so that it is never reused. */
function inCleanCopy<Result>(
  { disk, plan, signal }: CheckOptions,
  { name, snapshot }: { name: string; snapshot: Snapshot },
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  return disk.use({ name, snapshot, plan, signal }, async (workspace) => {
    await workspace.markDirty();
    return work(workspace);
  });
}

/**
 * The ways to rerun `setup`. On top of its earlier output is fastest. Clean files are for a script that cannot run
 * twice, such as one with `mkdir build`.
 */
const STARTS = ['over_leftovers', 'from_clean_files'] as const;

const REMOVE_LEFTOVERS = 'git add -f --pathspec-from-file=- --pathspec-file-nul; git clean -ffdxq';

interface Repeat {
  start: (typeof STARTS)[number];
  env: Record<string, string>;
  /** The files that the change has written, which the workspace's git does not know yet. */
  written: string[];
  /** Whether to excuse this failure without trying `setup` on the base. */
  excuses(failure: SetupRun): boolean;
}

async function repeatSetup({ shell }: Workspace, repeat: Repeat, options: CheckOptions): Promise<SetupRun> {
  const { plan, signal, subject } = options;
  if (repeat.start === 'from_clean_files') {
    const stdin = Buffer.from(repeat.written.map((path) => `${path}\0`).join(''));
    const env = { GIT_LITERAL_PATHSPECS: '1' };
    await shell.runPlain({ ...REPOSITORY_COMMAND, script: REMOVE_LEFTOVERS, stdin, env, signal });
  }
  const { recipe, workingHosts: hosts, timeoutMs } = plan;
  const label = labelOf('Setup again', subject);
  return runSetup(shell, recipe.setup ?? '', { label, hosts, env: repeat.env, timeoutMs, signal });
}

const failsMoreThan = ({ record, failedLines }: SetupRun, usualLines: string[]): boolean =>
  record.exitCode !== 0 || failedLines.some((line) => !usualLines.includes(line));

function failedInSetup({ record, failedLines }: SetupRun, { recipe }: CheckOptions): CheckRun {
  const lines = failedLines.map((line) => `This line failed: ${line}`);
  const output = ['The check did not run, because `setup` fails on these files.', `$ ${record.command}`, record.output];
  return {
    record: {
      command: recipe.check ?? '',
      exitCode: record.exitCode || 1,
      output: [...output, ...lines].join('\n'),
    },
    tests: undefined,
  };
}

/**
 * Runs `setup` again and then the check. Returns the failure of `setup` instead if the change is not to blame for it.
 */
function checkAfterSetup(snapshot: Snapshot, repeat: Repeat, options: CheckOptions): Promise<CheckRun | SetupRun> {
  const { disk, plan, signal } = options;
  return inCleanCopy(options, { name: 'check', snapshot }, async (workspace) => {
    const { tree, failedLines } = (await disk.ensurePrepared(plan, signal)).prepared;
    const onChange = await repeatSetup(workspace, repeat, options);
    if (!failsMoreThan(onChange, failedLines))
      return { ...(await checkIn(workspace, options)), failedSetup: undefined };

    if (repeat.excuses(onChange)) return onChange;

    const base = { name: 'setup-again', snapshot: { commit: plan.commit, tree } };
    const onBase = await inCleanCopy(options, base, (copy) =>
      repeatSetup(copy, { ...repeat, written: [] }, { ...options, subject: BASE }),
    );
    if (onBase.record.exitCode !== 0) return onBase;
    if (failsMoreThan(onChange, onBase.failedLines)) return failedInSetup(onChange, options);
    return { ...(await checkIn(workspace, options)), unrepeatableSetup: onChange.record };
  });
}

/**
 * Runs the check on a copy with only the snapshot's files and the output of `setup`, so that nothing else can make it
 * pass. If `setup` builds, or installed for different manifests, it first runs again on those files.
 */
export async function checkCleanCopy(snapshot: Snapshot, options: CheckOptions): Promise<CheckRun> {
  const { disk, plan, isOutdated = false, ownFailure } = options;
  const { setup, setupBuilds } = plan.recipe;
  const hosts = plan.workingHosts;
  const changes = setup ? await disk.store.changes(plan.untrustedTree ?? plan.commit, snapshot.tree) : [];
  const mayInstall = isOutdated && reachesAnyHost(hosts);
  const env = mayInstall || hosts.downloads ? {} : offlineEnv(hosts.allowed, disk.mirrorHosts);
  const written = changes.flatMap(({ path, sha }) => (sha ? path : []));
  // An install that fails offline, or because a host is refused or down, is not the change's fault.
  const excuses = ({ hadNotices }: SetupRun): boolean => (mayInstall ? hadNotices : !setupBuilds);

  let unrepeatableSetup: CommandRecord | undefined;
  // If the change deletes a file, the earlier build may still hold its output, so try clean files first.
  const hasStaleBuild = setupBuilds && changes.some(({ sha }) => !sha);
  const usualStarts = setupBuilds ? STARTS : STARTS.slice(0, 1);
  const starts = hasStaleBuild ? usualStarts.toReversed() : usualStarts;
  for (const start of (isOutdated || setupBuilds) && changes.length ? starts : []) {
    const result = await checkAfterSetup(snapshot, { start, env, written, excuses }, options);
    if (!('failedLines' in result))
      return {
        ...result,
        unrepeatableSetup: result.unrepeatableSetup ?? ownFailure ?? (hasStaleBuild ? unrepeatableSetup : undefined),
      };
    unrepeatableSetup ??= result.record;
  }
  const checked = await inCleanCopy(options, { name: 'check', snapshot }, (copy) => checkIn(copy, options));
  return { ...checked, unrepeatableSetup: ownFailure ?? unrepeatableSetup, lacksDependencies: isOutdated };
}
