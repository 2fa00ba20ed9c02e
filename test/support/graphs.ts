import fc from 'fast-check';

/** Plans without a cycle, listed in any order. */
export const plans = ({ minLength = 1, maxLength = 12, edges = 3 } = {}) =>
  fc
    .array(fc.array(fc.nat(), { maxLength: edges }), { minLength, maxLength })
    .map((rows) =>
      rows.map((picks, index) => ({
        id: `t${index}`,
        depends_on: index ? picks.map((pick) => `t${pick % index}`) : [],
      })),
    )
    .chain((tasks) => fc.shuffledSubarray(tasks, { minLength: tasks.length }));
