export function formatDollars(amount: number): string {
  return amount > 0 && amount < 0.005 ? `$${amount.toFixed(4)}` : `$${amount.toFixed(2)}`;
}

/** Reads `5`, `$5` or `0.50`. */
export function parseDollars(written: string): number | undefined {
  return /^\$?(\d+(\.\d*)?|\.\d+)$/.test(written) ? Number(written.replace('$', '')) : undefined;
}
