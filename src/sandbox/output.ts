import { randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { outputGap } from '../domain/execution/sandbox.ts';

/** Reads all of `stream`. If it exceeds `keepBytes`, returns its start and end, and saves it all under `folder`. */
export async function collectOutput(
  stream: AsyncIterable<Buffer>,
  { keepBytes, folder, onChunk }: { keepBytes: number; folder: string; onChunk(chunk: Buffer, total: number): void },
): Promise<Buffer> {
  const name = `${randomUUID().slice(0, 8)}.log`;
  const headBytes = Math.floor(keepBytes / 3);
  let chunks: Buffer[] = [];
  let size = 0;
  let spill: { file: FileHandle; head: Buffer } | undefined;

  try {
    for await (const chunk of stream) {
      chunks.push(chunk);
      size += chunk.length;
      onChunk(chunk, size);
      if (size <= keepBytes) continue;
      const held = Buffer.concat(chunks);
      const unwritten = spill ? chunk : held;
      spill ??= { file: await open(join(folder, name), 'wx'), head: held.subarray(0, headBytes) };
      await spill.file.appendFile(unwritten);
      chunks = [held.subarray(headBytes - keepBytes)];
    }
  } finally {
    await spill?.file.close();
  }
  if (!spill) return Buffer.concat(chunks);
  return Buffer.concat([spill.head, Buffer.from(outputGap(size - keepBytes, name)), ...chunks]);
}
