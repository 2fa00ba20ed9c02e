import { MCP_NAME } from '../project/settings.ts';

interface WithSecrets {
  /** Values to redact if the server's output contains them. */
  secrets: string[];
}

export interface ProgramServer extends WithSecrets {
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd: string | undefined;
}

export interface RemoteServer extends WithSecrets {
  url: string;
  headers: Record<string, string>;
  usesSse: boolean;
}

export type McpServer = ProgramServer | RemoteServer;

const MAX_NAME_LENGTH = 30;

function shortName(written: string, length: number): string {
  // Registries name a server PUBLISHER/NAME.
  const last = written.split('/').findLast((part) => part.trim()) ?? '';
  const plain = last.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const words = plain.replace(/[^a-z0-9_-]+/g, '-').replace(/^[_-]+/, '');
  return words.slice(0, length).replace(/-+$/, '') || 'server';
}

/** Returns the names that repositories use for these servers, in order. A name that is already valid is kept. */
export function offeredNames(written: string[]): string[] {
  const lowered = written.map((name) => name.toLowerCase());
  const isKept = (name: string, index: number): boolean => MCP_NAME.test(name) && lowered.lastIndexOf(name) === index;
  const taken = new Set(lowered.filter(isKept));
  return lowered.map((name, index) => {
    if (isKept(name, index)) return name;
    let free = shortName(name, MAX_NAME_LENGTH);
    for (let count = 2; taken.has(free); count++)
      free = `${shortName(name, MAX_NAME_LENGTH - `-${count}`.length)}-${count}`;
    taken.add(free);
    return free;
  });
}
