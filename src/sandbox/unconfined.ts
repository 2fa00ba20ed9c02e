import type { INSIDE, Mounts, Sandbox } from '../domain/execution/sandbox.ts';
import { provenSandbox } from './backend.ts';
import { BASE_ENV, OWN_PATH } from './inside.ts';
import { registriesOfHost } from './registries.ts';
import { supervise } from './supervise.ts';

/** Runs the script in a process group, reports that as what to kill, and ends what is left of it. */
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

const PLACE = /(?<![\w./-])\/(?:workspace|pullhand\/(home|objects|outputs))(?![\w.-])/g;

/** Puts the host's folders where a text names the places that a sandbox would have. */
const onHost = (text: string, mounts: Mounts): string =>
  text.replace(PLACE, (_, name: keyof typeof INSIDE = 'files') => mounts[name]);

/** No sandbox: commands have the worker's user, files and network. Only their variables, time and output are limited. */
export function createUnconfined(options: {
  env: Record<string, string | undefined>;
  folder: string;
}): Promise<Sandbox> {
  const registries = registriesOfHost(options.env);
  return provenSandbox(options, {
    name: 'no sandbox',
    isUnconfined: true,
    mirrorHosts: registries.hosts,
    advice: 'Install bash.',
    openNamespace: async () => ({ entrance: [], close: async () => {} }),
    run(mounts, command) {
      const { toolchain } = command;
      const PATH = [...OWN_PATH, ...(toolchain?.path ?? []), options.env.PATH].join(':');
      const own = { PATH, TMPDIR: mounts.tmp, ...toolchain?.env, ...command.env };
      const variables = Object.entries({ ...BASE_ENV, ...registries.env, ...own });
      const words = [command.script, ...(command.args ?? [])].map((word) => onHost(word, mounts));
      return supervise(
        {
          argv: ['bash', '--norc', '-c', FIRST_PROCESS, 'command', mounts.files, mounts.objects, ...words],
          env: Object.fromEntries(variables.map(([name, value]) => [name, onHost(value, mounts)])),
          reportsFirstPid: true,
          outputs: mounts.outputs,
        },
        command,
      );
    },
  });
}
