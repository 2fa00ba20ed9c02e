export const PIPELINES = {
  implement: ['context', 'plan', 'review', 'build', 'check', 'publish', 'finalize'],
  revise: ['context', 'build', 'check', 'publish', 'finalize'],
  tests: ['context', 'crawl', 'cases', 'code', 'check', 'publish', 'finalize'],
} as const;

export type Pipeline = keyof typeof PIPELINES;
export type StageName = (typeof PIPELINES)[Pipeline][number];

export const STAGE_NAMES: readonly string[] = [...new Set(Object.values(PIPELINES).flat())];
