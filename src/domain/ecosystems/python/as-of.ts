// Sets a Python project up as it was on an earlier day.
import type { Ecosystem } from '../ecosystem.ts';
import { releasesSince } from '../releases.ts';
import { VIRTUAL_ENVIRONMENT } from './install.ts';

/** Early releases of these build backends cannot make the editable install that uv asks for. By this day all could. */
const BACKENDS = ['setuptools', 'wheel', 'flit-core', 'poetry-core'];
const EDITABLE_SINCE = '2023-06-01T00:00:00.000Z';

/** uv refuses `--locked` once it is given a date, since the lock file was made without one. */
function datedUv(day: string): string {
  const backendsDay = day > EDITABLE_SINCE ? day : EDITABLE_SINCE;
  const options = [
    // pip compiles too. A module that warns when it is compiled would fail a suite that takes warnings for errors.
    '--compile-bytecode',
    ...BACKENDS.map((name) => `--exclude-newer-package ${name}=${backendsDay}`),
  ];
  return `uv() {
  [[ $1 == sync || "$1 $2" == 'pip install' ]] || { command uv "$@"; return; }
  command uv "\${@/#--locked/--frozen}" ${options.join(' ')}
}`;
}

/** The pip of an old Python cannot leave out later releases, so uv installs in its place, from pip's mirrors. */
const PIP_THROUGH_UV = `pip() {
  [ "$1" = install ] || { command pip "$@"; return; }
  [ "$VIRTUAL_ENV" ] || { ${VIRTUAL_ENVIRONMENT.join(' && ')}; }
  UV_INDEX_URL=\${PIP_INDEX_URL:-$UV_INDEX_URL} UV_EXTRA_INDEX_URL=$PIP_EXTRA_INDEX_URL UV_INSECURE_HOST=$PIP_TRUSTED_HOST uv pip "$@"
}
pip3() { pip "$@"; }
python() { if [ "$1 $2" = '-m pip' ]; then pip "\${@:3}"; else command python "$@"; fi; }
python3() { if [ "$1 $2" = '-m pip' ]; then pip "\${@:3}"; else command python3 "$@"; fi; }`;

export const pythonAsOf: Ecosystem['asOf'] = (date) => ({
  // Packages have wheels for a new Python about half a year after its release in October.
  tools: { python: `3.${8 + releasesSince('2020-04-15', date, 12)}`, uv: '*' },
  env: { UV_EXCLUDE_NEWER: date.toISOString() },
  prelude: `${datedUv(date.toISOString())}\n${PIP_THROUGH_UV}`,
});
