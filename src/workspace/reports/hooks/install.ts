import { GO_HOOK } from './go.ts';
import { NODE_HOOK, NODE_SHIM } from './node.ts';
import { PYTHON_HOOK, SITE_CUSTOMIZE } from './python.ts';

/** The `$2` and onwards of `INSTALL_HOOKS`. */
export const HOOK_SOURCES = [NODE_HOOK, PYTHON_HOOK, SITE_CUSTOMIZE, GO_HOOK, NODE_SHIM];

/**
 * Writes the hooks into `$folder`, and names them in the variables that the runners read. The variables are extended
 * inside the sandbox, since a toolchain may have set them too. One for which the Makefile has a default is left unset.
 * Node's hook lies in a `node_modules`, since tools that measure coverage leave those out.
 */
export const INSTALL_HOOKS = `printf %s "$2" > "$folder/node_modules/node.cjs"
printf %s "$3" > "$folder/python/_pullhand_reports.py"
printf %s "$4" > "$folder/python/sitecustomize.py"
printf %s "$5" > "$folder/go-exec"
export PULLHAND_REPORTS=$folder/reports
makefile= manifest= pth=
[[ -f Makefile ]] && read -r -N 200000 makefile < Makefile
may_set() { [[ \${!1} || ! $makefile =~ $1[[:blank:]]*\\?= ]]; }

may_set NODE_OPTIONS && export NODE_OPTIONS="\${NODE_OPTIONS:+$NODE_OPTIONS }--require $folder/node_modules/node.cjs"
[[ -f package.json ]] && read -r -N 200000 manifest < package.json
if [[ $1$makefile$manifest == *NODE_OPTIONS=* ]] && type -P node > /dev/null && mkdir "$folder/node_modules/bin"; then
  printf %s "$6" > "$folder/node_modules/bin/node"
  chmod +x "$folder/node_modules/bin/node" && [[ -x $folder/node_modules/bin/node ]] && PATH=$folder/node_modules/bin:$PATH
fi

may_set PYTHONPATH && export PYTHONPATH=$folder/python\${PYTHONPATH:+:$PYTHONPATH}
# A command that replaces PYTHONPATH still reads the .pth files of its virtual environment.
for packages in "$HOME"/.venv/lib/python3*/site-packages; do
  [[ -d $packages ]] || continue
  pth=$packages/pullhand-reports.pth
  echo 'import os, sys; f = os.environ.get("PULLHAND_REPORTS", "") + "/../python"; f = os.path.normpath(f); os.path.exists(f + "/_pullhand_reports.py") and (sys.path.append(f), __import__("_pullhand_reports"), sys.path.pop())' > "$pth"
done

if type -P go > /dev/null && chmod +x "$folder/go-exec" && [[ -x $folder/go-exec && $GOFLAGS != *-exec* ]]; then
  settings=\${XDG_CONFIG_HOME:-$HOME/.config}/go/env
  if [[ $GOFLAGS ]]; then
    GOFLAGS+=" -exec=$folder/go-exec"
  elif [[ -z $GOENV ]]; then
    # The variable GOFLAGS would hide what "go env -w" has stored, so a copy of those settings gets the flag.
    flags=
    [[ -f $settings ]] && cp "$settings" "$folder/go-env" && flags=$(sed -n 's/^GOFLAGS=//p' "$settings")
    [[ $flags == *-exec* ]] || echo "GOFLAGS=$flags -exec=$folder/go-exec" >> "$folder/go-env"
    export GOENV=$folder/go-env
  fi
fi`;

export const REMOVE_HOOKS = '[[ $pth ]] && rm -f "$pth"';

/**
 * Cargo stops at the first target that fails, which leaves the tests of the others unknown. It has no variable for
 * this, so the check's own shell gets a function. The exit code is the same either way.
 */
export const CARGO_FUNCTION = `cargo() { if [[ $1 == test && " $* " != *' --no-fail-fast '* ]]; then command cargo test --no-fail-fast "\${@:2}"; else command cargo "$@"; fi; }`;
