import type { HostPolicy } from '../network/hosts.ts';
import { printable } from '../text/clip.ts';

/** Where things appear inside every sandbox, whichever worker runs it. */
export const INSIDE = {
  files: '/workspace',
  home: '/pullhand/home',
  objects: '/pullhand/objects',
  outputs: '/pullhand/outputs',
} as const;

/** The folder of wrapper scripts that come before a toolchain's programs on `PATH`. */
export const WRAPPERS = '/pullhand/bin';

/** Where each sandbox has its proxy: outside the ranges that tests and the kernel pick ports from. */
export const PROXY_PORT = 31_341;
export const PROXY_URL = `http://127.0.0.1:${PROXY_PORT}`;

/** The spec pack's folder, relative to the repository's root. */
export const INSIDE_PACK = '.pullhand/spec';

/** The host folders that are mounted at those paths. The sandbox may write to `files`, `home` and `tmp`. */
export type Mounts = Record<keyof typeof INSIDE | 'tmp', string>;

/** An overlay on a writable mount. Commands see `lower` but cannot change it; their writes go to `upper`. */
export interface Layer {
  lower: string;
  upper: string;
  /** A folder on the file system of `upper`, for the kernel's use. */
  scratch: string;
}

/** Toolchains beyond those that every sandbox has. */
export interface Toolchain {
  /** Host folders that are shown read-only, each at its own path. */
  folders: string[];
  /** Folders of programs. They come after the workspace's own on the `PATH`, and before the host's. */
  path: string[];
  env: Record<string, string>;
}

export interface Command {
  /** A bash script; `args` are its `$1` and onwards. */
  script: string;
  args?: string[];
  stdin?: Uint8Array | AsyncIterable<Uint8Array>;
  /** These variables override the toolchain's. */
  env?: Record<string, string>;
  toolchain?: Toolchain;
  /** Layers are only for a sandbox that `canLayer`. */
  layers?: Layer[];
  /** Without a policy or a shared network there is no network at all. */
  hosts?: HostPolicy;
  /** Replaces the command's own network, and `hosts` is then ignored. */
  network?: SharedNetwork;
  /**
   * Receives the output as it arrives. The output is then not kept, and the limits on size and silence do not apply.
   */
  onOutput?(chunk: Uint8Array): void;
  timeoutMs: number;
  /** Longer output is clipped in the middle, and left whole in a file. */
  keepBytes: number;
  signal?: AbortSignal;
}

export interface CommandOutcome {
  exitCode: number;
  /** Standard output and standard error, as they were interleaved. */
  output: Uint8Array;
  /** The sandbox's own messages: a limit that stopped the command, a host that was refused. */
  notices: string[];
}

/** A loopback network that several sandboxes share, and that nothing else can reach. */
export interface SharedNetwork {
  /** Returns what the network's proxy has refused since this was last called. */
  takeRefusals(): string[];
  close(): Promise<void>;
}

export interface Sandbox {
  /** The name of the backend that isolates commands. */
  name: string;
  /** False if the operator has turned the sandbox off. There is then no proxy either. */
  isConfined: boolean;
  /** The kernel allows this sandbox to mount a command's `layers`. */
  canLayer: boolean;
  /** The hosts of the worker's own package mirrors, which its commands use in place of the public registries. */
  mirrorHosts: string[];
  openNetwork(hosts: HostPolicy): Promise<SharedNetwork>;
  /** Resolves once every process that the command started has exited. An abort stops the command without an error. */
  run(mounts: Mounts, command: Command): Promise<CommandOutcome>;
}

/** A command that Pullhand ran, as it is stored and shown. */
export interface CommandRecord {
  command: string;
  exitCode: number;
  output: string;
}

/** The limits of `setup` and `check`. */
export const REPOSITORY_COMMAND = { timeoutMs: 30 * 60_000, keepBytes: 20_000 } as const;

export function recordOf(command: string, { exitCode, output, notices }: CommandOutcome): CommandRecord {
  return { command, exitCode, output: [printable(output).trimEnd(), ...notices].filter(Boolean).join('\n') };
}

/** Stands for the middle of a long output, and tells the agent where to read it. */
export const outputGap = (bytes: number, file: string): string =>
  `\n[… ${bytes} bytes left out. All of it is in ${INSIDE.outputs}/${file} …]\n`;

const GAP_FILE = new RegExp(`(?<= bytes left out)\\. All of it is in ${INSIDE.outputs}/\\S+(?= …\\])`, 'g');

/** Rewords the gaps for a person, who cannot open a file in the sandbox. */
export const withoutGapFiles = (output: string): string => output.replace(GAP_FILE, ', and not stored');
