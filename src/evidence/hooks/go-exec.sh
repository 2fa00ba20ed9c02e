#!/bin/bash
# `go test -exec` starts each package's test program through this script, which keeps its verbose output and passes on
# what was asked for. `-v` in GOFLAGS would reach `go build` too, and bury failures in the check's output.

# Turns verbose output into the usual one, which shows what a test logged only if it failed or never ended.
only_failures='
/^=== (RUN|PAUSE|CONT|NAME) / { test = $3; next }
/^ *--- (PASS|SKIP|FAIL): / {
  if ($2 == "FAIL:") { print; show($3) }
  delete count[$3]; test = ""; next
}
test != "" && /^    / { logged[test, ++count[test]] = $0; next }
{ print }
END { for (test in count) show(test) }
function show(name, line) { for (line = 1; line <= count[name]; line++) print logged[name, line] }'

if [[ $GOOS == js || $GOOS == wasip1 ]]; then exec "go_${GOOS}_${GOARCH}_exec" "$@"; fi
if [[ $1 != *.test || -z $PULLHAND_REPORTS || " $* " =~ \ -test\.(list|fuzz|bench)= ]]; then exec "$@"; fi

if [[ -f ${0%/*}/selection.go ]]; then
  package=$(pwd -P)
  [[ $package == "$PULLHAND_WORKSPACE" ]] && package=. || package=${package#"$PULLHAND_WORKSPACE"/}
  while IFS=$'\t' read -r folder names; do
    [[ $folder == "$package" ]] && selected=$names
  done < "${0%/*}/selection.go"
  [[ $selected ]] || exit 0
  set -- "$@" "-test.run=^($selected)\$" -test.failfast=false
fi

log=$PULLHAND_REPORTS/${PWD//[^[:alnum:]]/-}
log=${log:0:200}-$(printf %08d $$).go.log
pwd -P > "$log" || exec "$@"
unset PULLHAND_REPORTS
[[ $GOENV == "${0%/*}"/* ]] && unset GOENV
[[ $GOFLAGS ]] && GOFLAGS=${GOFLAGS/ -exec=$0/}
if [[ " $* " == *' -test.v'[=\ ]* ]]; then
  "$@" 2>&1 | tee -a "$log"
  status=${PIPESTATUS[0]}
else
  "$1" -test.v=true "${@:2}" >> "$log" 2>&1
  status=$?
  tail -n +2 "$log" | if type -P awk > /dev/null; then awk "$only_failures"; else cat; fi
fi
printf '\nexit code %s\n' "$status" >> "$log"
exit "$status"
