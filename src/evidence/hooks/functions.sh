# Cargo and Maven take these options from no variable, so the check's own shell gets a function for each.

# Cargo stops at the first target that fails, which leaves the tests of the others unknown. The exit code is the same
# either way.
cargo() {
  if [[ $1 != test ]]; then
    command cargo "$@"
    return
  fi
  local filters=() selection=${PULLHAND_REPORTS%/*}/selection.cargo
  [[ " $* " == *' --no-fail-fast '* ]] || set -- test --no-fail-fast "${@:2}"
  if [[ -f $selection ]]; then
    mapfile -t filters < "$selection"
    [[ " $* " == *' -- '* ]] || set -- "$@" --
  fi
  command cargo "$@" "${filters[@]}"
}

mvn() {
  local selection=${PULLHAND_REPORTS%/*}/selection.maven
  if [[ -f $selection ]]; then
    set -- "$@" "-Dtest=$(< "$selection")" -Dsurefire.failIfNoSpecifiedTests=false -DfailIfNoTests=false
  fi
  command mvn "$@"
}
