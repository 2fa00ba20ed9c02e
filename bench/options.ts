/** Reads a number from a variable such as BENCH_SIZE, with which a long benchmark can be run at a small size. */
export function option(name: `BENCH_${string}`, fallback: number): number {
  const value = Number(process.env[name] ?? fallback);
  if (!Number.isInteger(value) || value < 1) throw new Error(`${name} must be a whole number above 0`);
  return value;
}
