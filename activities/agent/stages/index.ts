// One line for each agent stage. The exported name is the stage's name.
export { build } from './build.ts';
export { cases } from './cases.ts';
export { code } from './code.ts';
export { codeReview as code_review } from './code-review.ts';
export { crawl } from './crawl.ts';
export { plan } from './plan.ts';
export { reproduce } from './reproduce.ts';
export { review } from './review.ts';
export { setup } from './setup.ts';
export { verify } from './verify.ts';
