import fc from 'fast-check';

fc.configureGlobal({
  seed: Number(process.env.TEST_SEED ?? 20_261_221),
  numRuns: Number(process.env.TEST_RUNS ?? 300),
});
