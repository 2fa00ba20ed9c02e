/** How one kind of server is run. Its script starts in the folder that keeps its data. */
export interface Launch {
  /** Sets the data up if there is none, and then becomes the server. `$PORT` and `$LOOPBACK` say where to listen. */
  script: string;
  /** Names and passwords reach the script only through these variables. */
  env: Record<string, string>;
  readyMessage: RegExp;
  /** Makes the server save its data and end, without waiting for its clients. */
  stopSignal: 'TERM' | 'INT';
}

/** This runs before each script. Some servers do not start if they are given an IPv6 address that the host lacks. */
export const PRELUDE = `set -e -o pipefail
LOOPBACK=127.0.0.1
if grep -qs '^0\\{31\\}1 ' /proc/net/if_inet6; then LOOPBACK+=,::1; fi
find_program() {
  for name; do type -P "$name" && return; done
  echo "The program $1 is not installed." >&2
  return 127
}`;
