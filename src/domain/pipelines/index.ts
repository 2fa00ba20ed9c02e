// One line for each pipeline. The exported name is the pipeline's name, and its command if it has one.
export { answer } from './answer.ts';
export { implement } from './implement.ts';
export { recheck } from './recheck.ts';
export { repro } from './repro.ts';
export { review } from './review.ts';
export { revise } from './revise.ts';
export { tests } from './tests.ts';
export { verify } from './verify.ts';
