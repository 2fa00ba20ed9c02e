import { Type } from 'typebox';
import { PathSchema, writeFile } from './files.ts';
import type { Tool } from './tool.ts';

const schema = Type.Object({ path: PathSchema, content: Type.String() });

export const write: Tool<typeof schema> = {
  name: 'write',
  description: 'Creates a file, with any folders it needs, or replaces all of one. To change part of a file, use edit.',
  schema,
  effect: 'workspace_write',
  async run({ path, content }, context) {
    const bytes = Buffer.from(content);
    await writeFile(context, path, bytes);
    return `Wrote ${bytes.length} bytes to ${path}.`;
  },
};
