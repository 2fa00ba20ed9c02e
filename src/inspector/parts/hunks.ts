import type { StructuredPatchHunk } from 'diff';
import type { ChangeData, HunkData } from 'react-diff-view';

/**
 * Converts a parsed hunk to the diff viewer's format. The viewer's own parser is not used, since it misreads quoted
 * paths.
 */
export function numberedHunk({ lines, ...range }: StructuredPatchHunk): HunkData {
  let oldLine = range.oldStart;
  let newLine = range.newStart;
  const changes = lines
    .filter((line) => !line.startsWith('\\'))
    .map((line): ChangeData => {
      const content = line.slice(1);
      if (line.startsWith('+')) return { type: 'insert', isInsert: true, content, lineNumber: newLine++ };
      if (line.startsWith('-')) return { type: 'delete', isDelete: true, content, lineNumber: oldLine++ };
      return { type: 'normal', isNormal: true, content, oldLineNumber: oldLine++, newLineNumber: newLine++ };
    });
  const content = `@@ -${range.oldStart},${range.oldLines} +${range.newStart},${range.newLines} @@`;
  return { ...range, content, changes };
}
