#!/bin/bash
# Stands first on the PATH as `node` where a script sets NODE_OPTIONS itself, and puts the hook back.
option="--require ${0%/bin/node}/main.cjs"
if [[ $PULLHAND_REPORTS && $NODE_OPTIONS != *"$option"* ]]; then
  export NODE_OPTIONS="${NODE_OPTIONS:+$NODE_OPTIONS }$option"
fi
others=$PATH:
exec "$(PATH=${others//"${0%/node}:"/} type -P node)" "$@"
