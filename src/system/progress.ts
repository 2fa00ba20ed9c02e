import type { WriteStream } from 'node:tty';

/** Shows that `work` is under way, with whatever detail it reports. */
export type Progress = <Result>(
  label: string,
  work: (report: (detail: string) => void) => Promise<Result>,
) => Promise<Result>;

export const noProgress: Progress = (_label, work) => work(() => {});

/** On a terminal, one line that is redrawn while anything is under way. Elsewhere, a line at each start and end. */
export function progressOn(stream: WriteStream): Progress {
  const active = new Map<string, string>();

  function print(line?: string): void {
    const pending = [...active].map(([label, detail]) => (detail ? `${label} (${detail})` : label)).join(' · ');
    if (stream.isTTY)
      stream.write(
        `\r\x1b[K${line ? `${line}\n` : ''}${pending && `${pending.slice(0, Math.max(20, stream.columns - 3))} …`}`,
      );
    else if (line) stream.write(`${line}\n`);
  }

  return async (label, work) => {
    const began = performance.now();
    active.set(label, '');
    print(stream.isTTY ? undefined : `${label} …`);
    let outcome = 'failed';
    try {
      const result = await work((detail) => {
        if (active.has(label)) active.set(label, detail);
        print();
      });
      outcome = 'done';
      return result;
    } finally {
      active.delete(label);
      print(`${label}: ${outcome} (${((performance.now() - began) / 1000).toFixed(1)} s)`);
    }
  };
}
