import { chmodSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { userFolders } from '../../src/config/paths.ts';
import { BUBBLEWRAP, TEMPORAL, VALKEY } from '../../src/embedded/catalogue.ts';
import { ensureProgram } from '../../src/embedded/programs.ts';
import { noProgress } from '../../src/system/progress.ts';
import { scratchFolder } from '../support/shared.ts';

const NOBODY = { uid: 65_534, gid: 65_534 };
const IS_ROOT = process.getuid() === 0;

/**
 * `npm test` sets variables with this checkout's path, and puts its programs on PATH. An install must work without
 * both.
 */
const CLEAN_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_(package|config_local)|NODE_ENV)/.test(name)),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
};
const npm = (cwd, ...args) =>
  execa('npm', [...args, '--prefer-offline', '--no-audit'], { cwd, env: CLEAN_ENV, extendEnv: false });

/** The working tree as a repository of its own, so that what is not yet committed is tested too. */
async function snapshot() {
  const folder = join(scratchFolder(), 'pullhand');
  const { stdout } = await execa('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of stdout.split('\0').filter(existsSync)) cpSync(file, join(folder, file));
  const git = (...args) => execa('git', ['-c', 'user.name=a', '-c', 'user.email=a@b.test', ...args], { cwd: folder });
  await git('init', '-q');
  await git('add', '.');
  await git('commit', '-qm', 'Snapshot', '--no-gpg-sign');
  return folder;
}

/** Packs the source with what the first install has built, since a second build would only cost time. */
async function pack(source, installed) {
  cpSync(join(installed, 'dist'), join(source, 'dist'), { recursive: true });
  return join(source, (await npm(source, 'pack', '--silent', '--ignore-scripts')).stdout.split('\n').at(-1));
}

/** The statuses of the inspector's page and of each file that it names, from the installed routes. */
async function inspectorStatuses(installed) {
  const script = `
    const { pageRoutes } = await import('./dist/src/api/page.js');
    const { ensureInspectorBundle } = await import('./dist/src/roles/inspector-bundle.js');
    const app = pageRoutes(ensureInspectorBundle, console);
    const paths = ['/', ...(await (await app.request('/')).text()).match(/\\/assets\\/[^"]+/g)];
    for (const path of paths) console.log(path.replace(/.*\\./, ''), (await app.request(path)).status);`;
  return (await execa('node', ['--input-type=module', '-e', script], { cwd: installed })).stdout.split('\n');
}

/** The registration page takes its stylesheet from the package too. */
async function registrationStyles(project) {
  const env = { PATH: CLEAN_ENV.PATH, HOST: '127.0.0.1', PORT: '0' };
  const child = execa(join(project, 'node_modules/.bin/pullhand'), ['start'], {
    cwd: scratchFolder(),
    env,
    extendEnv: false,
    reject: false,
  });
  try {
    for await (const line of child.iterable({ from: 'stderr' })) {
      const [origin] = line.match(/http:\/\/[\d.:]+/) ?? [];
      if (origin) return await (await fetch(`${origin}/probot/styles.css`)).text().finally(() => child.kill());
    }
    return (await child).stderr;
  } finally {
    child.kill();
  }
}

/** With the checkout's lock file, npm takes the versions that its cache has. It installs only what the package asks for. */
function createProject() {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{}');
  cpSync('package-lock.json', join(folder, 'package-lock.json'));
  return folder;
}

/** Root's home folder may be closed to others, so what would be downloaded, and Node itself, are copied out of it. */
async function homeOfNobody() {
  const home = scratchFolder();
  const cacheDir = userFolders().cache;
  for (const packaged of [TEMPORAL, VALKEY, BUBBLEWRAP]) {
    const program = await ensureProgram(packaged, { cacheDir, progress: noProgress });
    const isCached = program.startsWith(cacheDir);
    const from = isCached ? join(cacheDir, program.slice(cacheDir.length).split('/')[1]) : program;
    cpSync(from, join(home, isCached ? '.cache/pullhand' : 'bin', basename(from)), {
      recursive: true,
      dereference: true,
    });
  }
  cpSync(process.execPath, join(home, 'bin/node'));
  await execa('chown', ['-R', `${NOBODY.uid}:${NOBODY.gid}`, home]);
  return { ...NOBODY, cwd: home, env: { HOME: home, TMPDIR: home, PATH: `${home}/bin:/usr/local/bin:/usr/bin:/bin` } };
}

/** Tests that are not run as root become root in a user namespace. */
async function demo(project, who) {
  const { PATH, HOME, XDG_CACHE_HOME } = CLEAN_ENV;
  const own = { cwd: scratchFolder(), env: { PATH, HOME, XDG_CACHE_HOME, TMPDIR: scratchFolder() } };
  const prefix = who === 'root' && !IS_ROOT ? ['unshare', '--map-root-user'] : [];
  const options = who === 'user' && IS_ROOT ? await homeOfNobody() : own;
  const argv = [...prefix, join(project, 'node_modules/.bin/pullhand'), 'demo'];
  return (await execa('env', argv, { ...options, extendEnv: false })).stdout;
}

test('a git URL and the packed tarball each install and run the demo, as root and not, and serve the inspector', {
  timeout: 600_000,
}, async () => {
  const source = await snapshot();
  const project = createProject();
  chmodSync(project, 0o755);
  const installedFrom = () =>
    JSON.parse(readFileSync(join(project, 'package-lock.json'))).packages['node_modules/pullhand'].resolved;
  const demoOutput = /on the change: passed[\s\S]*Pull request #2/;
  const installed = join(project, 'node_modules/pullhand');
  const page = ['/ 200', 'js 200', 'css 200'];
  // Octokit's content-type asks for Node 22, but runs on 20.
  const engineWarning = /EBADENGINE +package: '(?!content-type@)/;

  expect((await npm(project, 'install', `git+file://${source}`)).stderr).not.toMatch(engineWarning);
  expect(installedFrom()).toMatch(/^git\+file:/);
  expect(['tsx', 'vitest'].filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual([]);
  expect(await demo(project, 'root')).toMatch(demoOutput);
  expect(await inspectorStatuses(installed)).toEqual(expect.arrayContaining(page));

  // Install over the first one, which saves unpacking the dependencies twice.
  expect((await npm(project, 'install', await pack(source, installed))).stderr).not.toMatch(engineWarning);
  expect(installedFrom()).toMatch(/^file:.*\.tgz$/);
  expect(await demo(project, 'user')).toMatch(demoOutput);
  expect(await registrationStyles(project)).toContain('--accent');
  expect(['.env.example', 'docs/pullhand.service'].filter((file) => !existsSync(join(installed, file)))).toEqual([]);
  expect(await inspectorStatuses(installed)).toEqual(expect.arrayContaining(page));
});
