import { execa } from 'execa';

export interface Process {
  pid: number;
  parent: number;
  residentMiB: number;
  /** Processor time, including that of children that have ended. */
  cpuSeconds: number;
  command: string;
}

/** Lists the live processes, without zombies. */
export async function listProcesses(): Promise<Process[]> {
  const { stdout } = await execa('ps', ['-A', 'S', '-ww', '-o', 'pid=,ppid=,rss=,bsdtime=,stat=,args='], {
    lines: true,
  });
  return stdout.flatMap((line) => {
    const [pid, parent, kib, time = '', state = '', ...args] = line.trim().split(/\s+/);
    if (state.startsWith('Z')) return [];
    const cpuSeconds = time.split(':').reduce((sum, part) => sum * 60 + Number(part), 0);
    return [
      {
        pid: Number(pid),
        parent: Number(parent),
        residentMiB: Number(kib) / 1024,
        cpuSeconds,
        command: args.join(' '),
      },
    ];
  });
}

/** Parents come before their children. */
export function descendantsOf(pid: number, all: Process[]): Process[] {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}
