# Names the hooks in $folder in the variables that the runners read. The variables are extended here, inside the sandbox,
# since a toolchain may have set them too. $check is the script that is about to run.
cd -P . && export PULLHAND_REPORTS=$folder/reports PULLHAND_WORKSPACE=$PWD
makefile= manifest= pth=
[[ -f Makefile ]] && read -r -N 200000 makefile < Makefile
[[ -f package.json ]] && read -r -N 200000 manifest < package.json

# A variable for which the Makefile has a default is left unset.
may_set() { [[ ${!1} || ! $makefile =~ $1[[:blank:]]*\?= ]]; }

# Node's hooks lie in a `node_modules`, since tools that measure coverage leave those out.
hooks=$folder/node_modules
may_set NODE_OPTIONS && export NODE_OPTIONS="${NODE_OPTIONS:+$NODE_OPTIONS }--require $hooks/main.cjs"
if [[ $check$makefile$manifest == *NODE_OPTIONS=* ]] && type -P node > /dev/null && mkdir "$hooks/bin"; then
  cp "$hooks/shim.sh" "$hooks/bin/node" && chmod +x "$hooks/bin/node" && [[ -x $hooks/bin/node ]] && PATH=$hooks/bin:$PATH
fi

# Turborepo hides unlisted variables from its tasks, and both it and Nx replay a cached run without starting the runner.
[[ -f turbo.json || -f turbo.jsonc ]] && export TURBO_ENV_MODE=loose TURBO_FORCE=true
[[ -f nx.json ]] && export NX_SKIP_NX_CACHE=true NX_DAEMON=false

may_set PYTHONPATH && export PYTHONPATH=$folder/python${PYTHONPATH:+:$PYTHONPATH}
# A command that replaces PYTHONPATH still reads the .pth files of its virtual environment.
for packages in "$HOME"/.venv/lib/python3*/site-packages; do
  [[ -d $packages ]] || continue
  pth=$packages/pullhand-reports.pth
  cp "$folder/python/pullhand-reports.pth" "$pth"
done

if type -P go > /dev/null && chmod +x "$folder/go-exec.sh" && [[ -x $folder/go-exec.sh && $GOFLAGS != *-exec* ]]; then
  settings=${XDG_CONFIG_HOME:-$HOME/.config}/go/env
  if [[ $GOFLAGS ]]; then
    GOFLAGS+=" -exec=$folder/go-exec.sh"
  elif [[ -z $GOENV ]]; then
    # The variable GOFLAGS would hide what `go env -w` has stored, so a copy of those settings gets the flag.
    flags=
    [[ -f $settings ]] && cp "$settings" "$folder/go-env" && flags=$(sed -n 's/^GOFLAGS=//p' "$settings")
    [[ $flags == *-exec* ]] || echo "GOFLAGS=$flags -exec=$folder/go-exec.sh" >> "$folder/go-env"
    export GOENV=$folder/go-env
  fi
fi
