import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitContext } from '../../src/domain/agent/context-budget.ts';
import { estimateTokens } from '../../src/domain/agent/tokens.ts';

const text = fc
  .tuple(fc.constantFrom('a', '字'), fc.integer({ min: 1, max: 30_000 }))
  .map(([letter, count]) => letter.repeat(count));
const items = fc.array(
  text.map((content) => ({ text: content })),
  { maxLength: 8 },
);
const contexts = fc.record({
  opening: text.map((content) => ({ text: content })),
  remarks: items,
  rules: items,
  linked: items,
  attachments: items,
  history: fc.array(text, { maxLength: 3 }),
});

test('any context fits its budget, keeping the issue and the newest comments', () => {
  fc.assert(
    fc.property(contexts, fc.integer({ min: 4000, max: 100_000 }), (parts, budget) => {
      const remarks = parts.remarks.map((remark, index) => ({ ...remark, index }));
      const { context, tokens, isTruncated } = fitContext(
        { ...parts, remarks, memories: [], failedJobs: [], droppedRemarks: 0 },
        'Fix it.',
        budget,
      );
      const texts = (whole) =>
        [whole.opening, ...whole.remarks, ...whole.rules, ...whole.linked, ...whole.attachments]
          .map((item) => item.text)
          .concat(whole.history)
          .join('');
      expect(estimateTokens(texts(context))).toBeLessThanOrEqual(tokens);
      expect(tokens).toBeLessThanOrEqual(budget);
      expect(context.opening.text).not.toBe('');
      expect(context.remarks.map(({ index }) => index)).toEqual(
        remarks.slice(context.droppedRemarks).map(({ index }) => index),
      );
      expect(isTruncated).toBe(texts(context) !== texts(parts));
    }),
    { numRuns: 100 },
  );
});
