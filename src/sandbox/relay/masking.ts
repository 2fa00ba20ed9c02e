/** Overwrites each secret in a stream with as many asterisks, even if it spans two chunks. */
export async function* masked(chunks: AsyncIterable<Buffer>, secrets: readonly string[]): AsyncGenerator<Buffer> {
  const needles = secrets.map((secret) => Buffer.from(secret));
  const overlap = Math.max(1, ...needles.map(({ length }) => length)) - 1;
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    for (const needle of needles) {
      for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + needle.length))
        bytes.fill('*', at, at + needle.length);
    }
    const safe = Math.max(0, bytes.length - overlap);
    held = bytes.subarray(safe);
    if (safe) yield bytes.subarray(0, safe);
  }
  if (held.length) yield held;
}
