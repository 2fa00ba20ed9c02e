const Z = 1.959964;

/** Returns Wilson's 95% interval for a rate. Unlike the normal one, it holds for few tasks and at 0% and 100%. */
export function intervalOf(resolved: number, tasks: number): [number, number] {
  if (!tasks) return [0, 1];
  const centre = resolved + Z ** 2 / 2;
  const spread = Z * Math.sqrt((resolved * (tasks - resolved)) / tasks + Z ** 2 / 4);
  const rateOf = (count: number): number => count / (tasks + Z ** 2);
  return [resolved ? rateOf(centre - spread) : 0, resolved < tasks ? rateOf(centre + spread) : 1];
}

/**
 * McNemar's exact test: the chance that two equally good models split the tasks that only one of them solves at least
 * this unevenly.
 */
export function chanceOfSplit(onlyOne: number, onlyOther: number): number {
  const total = onlyOne + onlyOther;
  let term = 2 ** -total;
  let tail = 0;
  for (let count = 0; count <= Math.min(onlyOne, onlyOther); count++) {
    tail += term;
    term *= (total - count) / (count + 1);
  }
  return Math.min(1, 2 * tail);
}
