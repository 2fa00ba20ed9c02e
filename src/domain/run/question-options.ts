import type { Input, Question } from './run.ts';

/** Returns the question's text, with its options numbered as the thread showed them. */
export const withOptions = ({ text, options }: Question): string =>
  [text, ...options.map((option, index) => `${index + 1}. ${option}`)].join('\n');

/** Returns the option that an answer such as "2" stands for. */
export const chosenOption = ({ text, question }: Pick<Input, 'text' | 'question'>): string | undefined =>
  /^\d+[.)]?$/.test(text) ? question?.options[Number.parseInt(text, 10) - 1] : undefined;
