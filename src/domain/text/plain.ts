import MarkdownIt from 'markdown-it';
import wrapAnsi from 'wrap-ansi';

/** Emphasis is left as it is written, because its marks are more often part of a name such as `__init__.py`. */
const parser = new MarkdownIt().disable('emphasis');
const BOLD = /(?<![\w*/])\*\*(?=\S)([^*]{1,500}?)(?<=\S)\*\*(?![\w*/])/g;
type Token = ReturnType<typeof parser.parse>[number];

function inlineText(tokens: Token[]): string {
  let address = '';
  let text = '';
  for (const token of tokens) {
    if (token.type === 'link_open') address = token.markup === 'autolink' ? '' : String(token.attrGet('href') ?? '');
    else if (token.type === 'link_close') text += address && !text.endsWith(address) ? ` (${address})` : '';
    else if (token.type === 'code_inline') text += `\`${token.content}\``;
    else text += token.type.endsWith('break') ? ' ' : token.content;
  }
  return text.replace(BOLD, '$1');
}

/**
 * Turns Markdown into plain text, wrapped at `width`. Code keeps its lines, and no word is broken. `rewrite` sees each
 * block's text before it is wrapped.
 */
export function plainText(markdown: string, width: number, rewrite: (text: string) => string): string {
  let text = '';
  const indents: number[] = [];
  let marker = '';
  let cells: string[] | undefined;

  function add(block: string, isTight: boolean): void {
    const indent = indents.reduce((sum, each) => sum + each, 0);
    const lines = block.split('\n').map((line, index) => (index ? '' : marker).padStart(indent) + line);
    text += `${lines.map((line) => line.trimEnd()).join('\n')}${isTight ? '\n' : '\n\n'}`;
    marker = '';
  }
  const wrapped = (line: string): string =>
    wrapAnsi(rewrite(line), Math.max(20, width - indents.reduce((sum, each) => sum + each, 0)));

  for (const token of parser.parse(markdown, {})) {
    if (token.type === 'list_item_open') {
      marker = token.info ? `${token.info}. ` : '- ';
      indents.push(marker.length);
    } else if (token.type === 'list_item_close') indents.pop();
    else if (token.type === 'tr_open') cells = [];
    else if (token.type === 'tr_close') {
      add(wrapped(cells?.join(' | ') ?? ''), true);
      cells = undefined;
    } else if (token.type === 'inline' && cells) cells.push(inlineText(token.children ?? []));
    else if (token.type === 'inline') add(wrapped(inlineText(token.children ?? [])), indents.length > 0);
    else if (token.type === 'fence' || token.type === 'code_block')
      add(rewrite(token.content.trimEnd()).replace(/^/gm, '    '), false);
    else if (/(list|table)_close$/.test(token.type) && !indents.length) text += '\n';
  }
  return text
    .replace(/\n{3,}/g, '\n\n')
    .replace(/^\n+/, '')
    .trimEnd();
}
