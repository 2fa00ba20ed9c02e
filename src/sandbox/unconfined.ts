import type { INSIDE, Mounts, Sandbox } from '../domain/execution/sandbox.ts';
import { launch } from '../system/launch.ts';
import { verifiedSandbox } from './backend.ts';
import { BASE_ENV, OWN_PATH } from './inside.ts';
import { registriesOfHost } from './registries.ts';
import { supervise } from './supervise.ts';

/** Runs the script in a process group, reports the group's id, and kills what is left of the group at the end. */
const FIRST_PROCESS = `exec 4>&1 >/dev/null 2>&1
cd "$1" || exit
[ -f .git/objects/info/alternates ] && echo "$2" > .git/objects/info/alternates
set -m
bash -c "$3" bash "\${@:4}" >&4 2>&4 3>&- 4>&- &
group=$!
set +m
echo "\\"child-pid\\": -$group," >&3
wait $group
status=$?
kill -KILL -- -$group
exit $status`;

/** Matches the paths that exist only inside a sandbox. */
const PLACE = /(?<![\w./-])\/(?:workspace|pullhand\/(home|objects|outputs))(?![\w.-])/g;

/** Replaces sandbox paths in a text with the matching folders on the host. */
const onHost = (text: string, mounts: Mounts): string =>
  text.replace(PLACE, (_, name: keyof typeof INSIDE = 'files') => mounts[name]);

/** No sandbox: commands have the worker's user, files and network. Only their variables, time and output are limited. */
export function createUnconfined(options: {
  env: Record<string, string | undefined>;
  folder: string;
}): Promise<Sandbox> {
  const registries = registriesOfHost(options.env);
  return verifiedSandbox(options, {
    name: 'no sandbox',
    isUnconfined: true,
    mirrorHosts: registries.hosts,
    advice: 'Install bash.',
    openNamespace: async () => ({ joinArgs: [], close: async () => {} }),
    run(mounts, command) {
      const { toolchain } = command;
      const PATH = [...OWN_PATH, ...(toolchain?.path ?? []), options.env.PATH].join(':');
      const own = { PATH, TMPDIR: mounts.tmp, ...toolchain?.env, ...command.env };
      const variables = Object.entries({ ...BASE_ENV, ...registries.env, ...own });
      const args = [command.script, ...(command.args ?? [])].map((arg) => onHost(arg, mounts));
      const child = launch({
        argv: ['bash', '--norc', '-c', FIRST_PROCESS, 'command', mounts.files, mounts.objects, ...args],
        env: Object.fromEntries(variables.map(([name, value]) => [name, onHost(value, mounts)])),
        cwd: '/',
        input: command.stdin,
      });
      return supervise({ child, reportsFirstPid: true, outputs: mounts.outputs }, command);
    },
  });
}
