import { Type } from 'typebox';
import { clipEnd } from '../../../src/domain/text/clip.ts';
import { decodeSource } from '../../../src/domain/text/source-encoding.ts';
import { PathSchema, readFile } from './files.ts';
import { type Tool, ToolProblem } from './tool.ts';

const USUAL_LINES = 2000;
const MAX_LINE_CHARACTERS = 2000;

const schema = Type.Object({
  path: PathSchema,
  offset: Type.Optional(Type.Integer({ minimum: 0, description: 'The first line to show, counted from 1.' })),
  limit: Type.Optional(Type.Integer({ minimum: 1, description: 'How many lines to show.' })),
});

export const read: Tool<typeof schema> = {
  name: 'read',
  description: 'Shows a text file, each line after its number and a tab. A long file comes in parts.',
  schema,
  effect: 'read',
  async run({ path, offset, limit = USUAL_LINES }, context) {
    const text = decodeSource(await readFile(context, path));
    if (text.includes('\0')) throw new ToolProblem(`${path} is not text. Look at it with bash, with file or od.`);
    if (!text) return '(empty file)';
    const lines = text.replace(/\n$/, '').split('\n');
    const first = offset || 1;
    if (first > lines.length) throw new ToolProblem(`${path} has only ${lines.length} lines.`);

    const shown: string[] = [];
    let room = context.maxCharacters;
    for (const line of lines.slice(first - 1, first - 1 + limit)) {
      const row = `${first + shown.length}\t${clipEnd(line, MAX_LINE_CHARACTERS)}`;
      room -= row.length + 1;
      if (room < 0 && shown.length) break;
      shown.push(row);
    }
    const next = first + shown.length;
    return [
      ...shown,
      ...(next <= lines.length ? [`[The file has ${lines.length} lines. Go on with offset ${next}.]`] : []),
    ].join('\n');
  },
};
