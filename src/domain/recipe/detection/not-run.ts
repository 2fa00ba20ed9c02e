// Names the tests that a plan leaves out, so that a pass claims no more than was run.
import type { Project } from '../../ecosystems/ecosystem.ts';
import type { NotRun } from '../recipe.ts';
import type { Job } from './ci/job.ts';
import { isSpecial } from './ci/workflows.ts';
import type { Operation } from './operation.ts';
import { isWithin } from './paths.ts';
import { type Plan, projectsOf, render } from './plan.ts';
import { hasTests, isFallback } from './projects.ts';
import { chain, inFolder } from './shell.ts';

const MAX_NAMED = 30;
const REMOTE_TEST = /e2e|\btests?\b|cypress run|karma start|wdio/i;
const NOT_A_TEST = /^\(?(sudo|apt|curl|wget|gh|codecov)\b|\b(install|pull|build)\b|upload|publish|deploy/;

const isRemoteTest = ({ purpose, text }: Operation): boolean =>
  purpose === 'remote' && REMOTE_TEST.test(text) && !NOT_A_TEST.test(text);

/** Jobs that differ only in a number run the same suite with another version. */
const withoutVersions = (command: string): string => command.replace(/\d+/g, '');

function whyLeftOut(operation: Operation, job: Job): string {
  if (operation.needsSecret) return 'it needs a secret';
  const installsBrowser = job.operations.some(({ text }) => /playwright install/.test(text));
  if (operation.purpose === 'remote' || installsBrowser) return 'it needs a browser, Docker or the network';
  if (job.usesArtifact) return 'it tests what another job builds';
  return operation.flaw === 'unusable'
    ? 'it cannot run in the sandbox as it is written'
    : 'it is not the main test job';
}

function leftOutOfJob(job: Job, jobs: Job[], plan: Plan, projects: Project[]): NotRun[] {
  const isRun = (operation: Operation): boolean => {
    if (
      plan.tests.some(
        ({ text, folder }) => withoutVersions(text) === withoutVersions(operation.text) && folder === operation.folder,
      )
    )
      return true;
    // Where the rules replace CI's command, as they do for tox, they run the same tests.
    const own = projectsOf([operation], projects).filter(({ ecosystem }) => !ecosystem.isTaskRunner);
    const isByRules = own.length > 0 && own.every((project) => plan.projects.includes(project));
    const isReplaced = operation.flaw === 'unusable' || !plan.tests.length;
    const isOrdinary = jobs.some(
      (each) => !isSpecial(each) && each.operations.some(({ text }) => text === operation.text),
    );
    return isByRules && isReplaced && isOrdinary && !operation.needsSecret;
  };
  const missed = job.operations.find((each) => isRemoteTest(each) || (each.purpose === 'test' && !isRun(each)));
  if (!missed) return [];
  return [{ place: job.source, command: chain(render({ ...missed, variables: [] })), reason: whyLeftOut(missed, job) }];
}

function leftOutFolders({ projects: covered, tests }: Plan, projects: Project[]): NotRun[] {
  // A task runner or a script at the top may run the tests of any folder.
  const mayCoverAll =
    covered.some(({ ecosystem }) => ecosystem.isTaskRunner) || tests.some(({ ecosystems }) => !ecosystems.length);
  if (mayCoverAll) return [];
  const isNamed = (folder: string): boolean =>
    tests.some((test) => isWithin(test.folder, folder) || test.text.includes(folder));
  const entry = (folder: string, check: string[]): NotRun => ({
    place: folder,
    isFolder: true,
    command: chain(inFolder(folder, check)),
    reason: 'the check does not go there',
  });
  const apart = projects.filter(
    (project) =>
      project.folder &&
      hasTests(project) &&
      !isFallback(project, projects) &&
      !covered.includes(project) &&
      !isNamed(project.folder),
  );
  const members = covered.flatMap(({ members = [], folder }) => {
    const isByMember = tests.length > 0 && tests.every((test) => test.folder !== folder);
    return isByMember ? members.filter((member) => !isNamed(member)) : [];
  });
  return [
    ...apart.map(({ folder, check }) => entry(folder, check)),
    ...members.map((member) => entry(member, ['npm test'])),
  ];
}

export function notRunBy(plan: Plan, jobs: Job[], projects: Project[]): NotRun[] {
  const all = [...leftOutFolders(plan, projects), ...jobs.flatMap((job) => leftOutOfJob(job, jobs, plan, projects))];
  const isFirst = ({ command }: NotRun, index: number): boolean =>
    all.findIndex((each) => each.command === command) === index;
  return all.filter(isFirst).slice(0, MAX_NAMED);
}
