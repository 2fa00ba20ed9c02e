import fc from 'fast-check';

const PIECES = [
  '`',
  '``',
  '```',
  '~~~',
  '\n',
  '\n\n',
  ' ',
  '    ',
  '> ',
  '- ',
  '1. ',
  '# ',
  '*',
  '_',
  '\\',
  '|',
  '\n|-|\n',
  '[',
  ']',
  '(',
  ')',
].concat(['![', '](', '"', '<', '>', '<!--', '-->', '<b>', '<div>', '&', '&#64;', '#', ':', 'a', 'é', '😀']);

/** Short texts that are dense in Markdown's syntax. */
export const markdown = (...more) =>
  fc.array(fc.constantFrom(...PIECES, ...more), { maxLength: 30, size: 'max' }).map((pieces) => pieces.join(''));
