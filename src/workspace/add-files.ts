import { type Git, GitError, joinFields } from './git.ts';

/** The most refused files to work around. Each costs a git process, in this step and in every later one. */
const MAX_REFUSALS = 40;
/** Matches failures of the worker and not of a file. The step is then retried, and no file is left out. */
const WORKER_FAULT =
  /: (No space left on device|Disk quota exceeded|Input\/output error|Read-only file system|Too many open files.*|Cannot allocate memory|File exists\.?)$|^fatal: (Out of memory|not a git repository|index file|Unable to write new index)|insufficient permission for adding/im;
const BAD_NAME = 'git does not allow that name';

interface Attempt {
  /** What git printed: a line for each file that it took. */
  report: string;
  /** Git stops at the first file that it cannot take, and then adds none. */
  failure?: string;
}

async function tryToAdd(git: Git, names: string[]): Promise<Attempt> {
  const args = ['update-index', '-z', '--add', '--replace', '--verbose', '--stdin'];
  try {
    return { report: (await git(args, { input: joinFields(names) })).toString('latin1') };
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    const { exitCode, stdout, stderr } = error.finished;
    if (exitCode === null || WORKER_FAULT.test(stderr)) throw error;
    return { report: stdout.toString('latin1'), failure: stderr };
  }
}

function reasonIn(failure: string): string {
  const complaint = failure.match(/^(?:fatal|error): (.*)/m)?.[1] ?? failure;
  return `git cannot add it (${complaint.slice(0, 300)})`;
}

/** Adds files to the index, and returns the reason for each file that git refused. Names are in Latin-1. */
export async function addFiles(git: Git, names: string[]): Promise<Map<string, string>> {
  const refused = new Map<string, string>();
  const toAddAgain: string[] = [];
  let untried = names;
  for (let refusals = 0; untried.length && refusals < MAX_REFUSALS; refusals++) {
    const { report, failure } = await tryToAdd(git, untried);
    let position = 0;
    let tried = 0;
    for (const name of untried) {
      tried++;
      const line = `add '${name}'\n`;
      if (report.startsWith(line, position)) {
        position += line.length;
        if (failure !== undefined) toAddAgain.push(name);
      } else if (failure === undefined || failure.includes(`Ignoring path ${Buffer.from(name, 'latin1')}\n`)) {
        refused.set(name, BAD_NAME);
      } else {
        refused.set(name, reasonIn(failure));
        break;
      }
    }
    untried = untried.slice(tried);
  }
  for (const name of untried) refused.set(name, `git refused ${MAX_REFUSALS} other files first; fix or remove those`);
  if (toAddAgain.length)
    await git(['update-index', '-z', '--add', '--replace', '--stdin'], { input: joinFields(toAddAgain) });
  return refused;
}
