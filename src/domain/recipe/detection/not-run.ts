// Names the tests that a plan leaves out, so that a pass claims no more than was run.
import type { Project } from '../../ecosystems/ecosystem.ts';
import { isTestFile } from '../../project/test-files.ts';
import type { NotRun } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import { isSpecial } from './ci/workflows.ts';
import { essenceOf, expanded, identityOf, type Operation } from './operation.ts';
import { isWithin, nameOf, resolvePath } from './paths.ts';
import { type Plan, projectsOf, render } from './plan.ts';
import { hasTests, isFallback, NO_PROJECT } from './projects.ts';
import type { Repository } from './repository.ts';
import { chain, inFolder } from './shell.ts';

const MAX_NAMED = 30;
const REMOTE_TEST = /e2e|\btests?\b|cypress run|karma start|wdio/i;
const NOT_A_TEST = /^\(?(sudo|apt|curl|wget|gh|codecov)\b|\b(install|pull|build)\b|upload|publish|deploy/;

const isRemoteTest = ({ purpose, text }: Operation): boolean =>
  purpose === 'remote' && REMOTE_TEST.test(text) && !NOT_A_TEST.test(text);

const SELECTS_MEMBER =
  /(?:--filter|--workspace|^yarn workspace|^(?:npm|pnpm) .*-[wF]|^cargo .* (?:-p|--package))[= ](\S+)/;

/** The member of a workspace that a command selects. */
export const selectedMember = ({ text }: Operation): string | undefined => text.match(SELECTS_MEMBER)?.[1];

const commandOf = (operation: Operation): string =>
  chain(render({ ...operation, text: expanded(operation), variables: [] }));

function whyLeftOut(operation: Operation, job: Job): string {
  if (operation.whyLeftOut) return operation.whyLeftOut;
  if (operation.needsSecret) return 'it needs a secret';
  const installsBrowser = job.operations.some(({ text }) => /playwright install/.test(text));
  if (operation.purpose === 'remote' || installsBrowser) return 'it needs a browser, Docker or the network';
  if (job.usesArtifact) return 'it tests what another job builds';
  if (operation.flaw === 'unusable') return 'it cannot run in the sandbox as it is written';
  return job.isFurtherCell ? 'it is another cell of a matrix' : 'it is not the main test job';
}

function leftOutOfJob(job: Job, jobs: Job[], plan: Plan, projects: Project[]): NotRun[] {
  const checked = plan.check.flat().map(essenceOf);
  const isRun = (operation: Operation): boolean => {
    if (plan.tests.some((test) => identityOf(test) === identityOf(operation))) return true;
    if (checked.includes(essenceOf(commandOf(operation)))) return true;
    // Where the rules replace CI's command, as they do for tox, they run the same tests.
    const own = projectsOf([operation], projects).filter(({ ecosystem }) => !ecosystem.isTaskRunner);
    const isByRules = own.length > 0 && own.every((project) => plan.projects.includes(project));
    const isReplaced = operation.flaw === 'unusable' || !plan.tests.length;
    const isOrdinary = jobs.some(
      (each) => !isSpecial(each) && each.operations.some(({ text }) => text === operation.text),
    );
    return isByRules && isReplaced && isOrdinary && !operation.needsSecret;
  };
  const isMissed = (each: Operation): boolean => isRemoteTest(each) || (each.purpose === 'test' && !isRun(each));
  const missed = [job.operations, job.leftOut].flatMap((operations) => operations.find(isMissed) ?? []);
  return missed.map((operation) => ({
    place: job.source,
    command: commandOf(operation),
    reason: whyLeftOut(operation, job),
  }));
}

/** Whether a test command runs in the folder, or has it as an argument. */
function goesTo(folder: string, { folder: own, text, testedFolders = [] }: Operation): boolean {
  const named = text.split(/[\s="']+/).flatMap((word) => resolvePath(own, word) ?? []);
  return [own, ...testedFolders, ...named].some((path) => isWithin(path, folder));
}

/** Whether a command at the top of a workspace may run this member's tests. */
function maySelect(member: string, test: Operation): boolean {
  const isPlain = /^[\w@./-]+$/.test(selectedMember(test) ?? '') && !test.text.includes('...');
  return !isPlain || test.text.includes(nameOf(member));
}

function leftOutFolders(repository: Repository, { projects: covered, tests }: Plan, projects: Project[]): NotRun[] {
  const entries = (folder: string, check: string[], mayBeRun: boolean): NotRun[] => {
    if (tests.some((test) => goesTo(folder, test))) return [];
    const entry = { place: folder, isFolder: true, command: chain(inFolder(folder, check)) } as const;
    if (!mayBeRun) return [{ ...entry, reason: 'the check does not go there' }];
    const wouldReport = !NO_PROJECT.test(folder) && repository.below(folder).some(isTestFile);
    return wouldReport ? [{ ...entry, mayBeRun, reason: 'the check reported no test from there' }] : [];
  };
  // A task runner or a script at the top may run the tests of any folder.
  const mayCoverAll =
    covered.some(({ ecosystem }) => ecosystem.isTaskRunner) || tests.some(({ ecosystems }) => !ecosystems.length);
  const apart = projects.filter(
    (project) => project.folder && hasTests(project) && !isFallback(project, projects) && !covered.includes(project),
  );
  const members = covered.flatMap((workspace) => {
    const own = tests.filter((test) => projectsOf([test], projects).includes(workspace));
    const mayReach = (member: string): boolean =>
      mayCoverAll || !own.length || own.some((test) => test.folder === workspace.folder && maySelect(member, test));
    return (workspace.members ?? []).flatMap((member) => entries(member, ['npm test'], mayReach(member)));
  });
  // A workspace at the top has no folder to be named by, so its members are named.
  const apartMembers = projects
    .filter((project) => !project.folder && !covered.includes(project))
    .flatMap(({ members: own = [] }) => own.flatMap((member) => entries(member, ['npm test'], mayCoverAll)));
  return [...apart.flatMap(({ folder, check }) => entries(folder, check, mayCoverAll)), ...members, ...apartMembers];
}

export function notRunBy(repository: Repository, plan: Plan, jobs: Job[], projects: Project[]): NotRun[] {
  const ofJobs = jobs.flatMap((job) => leftOutOfJob(job, jobs, plan, projects));
  const folders = leftOutFolders(repository, plan, projects);
  const all = [...folders, ...ofJobs];
  const isFirst = (entry: NotRun): boolean => all.find(({ command }) => command === entry.command) === entry;
  // Most folders are dropped once the check has run, so they do not count against the limit.
  return [...folders.filter(isFirst), ...ofJobs.filter(isFirst).slice(0, MAX_NAMED)];
}
