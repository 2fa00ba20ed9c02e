import { Type } from 'typebox';
import { editText } from '../../../src/domain/text/edit.ts';
import { PathSchema, readFile, writeFile } from './files.ts';
import { type Tool, ToolProblem } from './tool.ts';

const schema = Type.Object({
  path: PathSchema,
  old: Type.String({ minLength: 1, description: 'Text that occurs exactly once, with its indentation.' }),
  new: Type.String({ description: 'What takes its place.' }),
  replace_all: Type.Optional(Type.Boolean({ description: 'Replace every occurrence, however many there are.' })),
});

export const edit: Tool<typeof schema> = {
  name: 'edit',
  description:
    "Replaces one passage of a file. The file's encoding and line endings are kept, so write plain newlines.",
  schema,
  effect: 'workspace_write',
  async run({ path, old, new: replacement, replace_all }, context) {
    if (old === replacement) throw new ToolProblem('`old` and `new` are the same, so nothing would change.');
    const outcome = editText(await readFile(context, path), old, replacement, replace_all);
    if ('problem' in outcome) throw new ToolProblem(`${path} was not changed: ${outcome.problem}`);
    await writeFile(context, path, outcome.bytes);
    const { count, line } = outcome;
    return count > 1
      ? `Edited ${path} in ${count} places, the first at line ${line}.`
      : `Edited ${path} at line ${line}.`;
  },
};
