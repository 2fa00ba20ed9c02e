import { parsePatch, type StructuredPatch, type StructuredPatchHunk, structuredPatch } from 'diff';
import { type CSSProperties, type ReactNode, useMemo } from 'react';
import {
  Decoration,
  Diff,
  findChangeByNewLineNumber,
  getChangeKey,
  Hunk,
  type HunkData,
  type HunkTokens,
  markEdits,
  tokenize,
  type ViewType,
} from 'react-diff-view';
import { refractor } from 'refractor';
import { counted } from '../format.ts';
import { numberedHunk } from './hunks.ts';
import { Card, Fold } from './layout.tsx';
import { Badge } from './status.tsx';
import { Output } from './text.tsx';
import 'react-diff-view/style/index.css';
import '../styles/diff.css';

/** Past these limits, a file starts folded and is not highlighted. */
const LARGE = { lines: 500, characters: 60_000, files: 30 };
const DIFFING_MS = 200;
const LANGUAGES: Record<string, string> = { mjs: 'js', cjs: 'js', jsx: 'js', tsx: 'ts', rs: 'rust', h: 'c' };

function tokensOf(path: string, hunks: HunkData[]): HunkTokens | undefined {
  const changes = hunks.flatMap((hunk) => hunk.changes);
  const characters = changes.reduce((sum, { content }) => sum + content.length, 0);
  if (changes.length > LARGE.lines || characters > LARGE.characters) return undefined;
  const extension = path.split('.').at(-1) ?? '';
  const language = LANGUAGES[extension] ?? extension;
  const enhancers = [markEdits(hunks)];
  if (!refractor.registered(language)) return tokenize(hunks, { enhancers });
  // The viewer expects a list of nodes, as older versions of the highlighter returned.
  const highlight = (text: string): unknown => refractor.highlight(text, language).children;
  return tokenize(hunks, { enhancers, language, highlight: true, refractor: { highlight } });
}

/** A remark that is shown under a line of the new file. */
export interface LineNote {
  path: string;
  line: number;
  content: ReactNode;
}

function Notes({ notes }: { notes: LineNote[] }): ReactNode {
  return notes.map(({ content }, index) => (
    <div key={index} className="line-note">
      {content}
    </div>
  ));
}

function widgetsOf(hunks: HunkData[], notes: LineNote[]): Record<string, ReactNode> {
  const widgets = notes.flatMap(({ line }) => {
    const change = findChangeByNewLineNumber(hunks, line);
    if (!change) return [];
    return [[getChangeKey(change), <Notes key={line} notes={notes.filter((note) => note.line === line)} />]];
  });
  return Object.fromEntries(widgets);
}

interface HunksProps {
  path: string;
  given: StructuredPatchHunk[];
  viewType?: ViewType;
  notes?: LineNote[];
}

function Hunks({ path, given, viewType, notes = [] }: HunksProps): ReactNode {
  const hunks = useMemo(() => given.map(numberedHunk), [given]);
  const tokens = useMemo(() => tokensOf(path, hunks), [path, hunks]);
  const { oldStart = 0, oldLines = 0, newStart = 0, newLines = 0 } = given.at(-1) ?? {};
  const digits = String(Math.max(oldStart + oldLines, newStart + newLines)).length;
  return (
    <div style={{ '--digits': digits } as CSSProperties}>
      <Diff
        diffType="modify"
        viewType={viewType ?? 'unified'}
        hunks={hunks}
        tokens={tokens}
        widgets={widgetsOf(hunks, notes)}
      >
        {(all) =>
          all.flatMap((hunk, index) => [
            ...(index ? [<Decoration key={`above ${hunk.content}`}>{hunk.content}</Decoration>] : []),
            <Hunk key={hunk.content} hunk={hunk} />,
          ])
        }
      </Diff>
    </div>
  );
}

interface EditProps {
  path: string;
  before: string;
  after: string;
  /** Where in the file the passage begins. */
  line: number;
}

export function Edit({ path, before, after, line }: EditProps): ReactNode {
  const hunks = useMemo(() => {
    const ended = (text: string): string => text.replace(/([^\n])$/, '$1\n');
    return structuredPatch(path, path, ended(before), ended(after), '', '', { timeout: DIFFING_MS })?.hunks.map(
      (hunk) => ({ ...hunk, oldStart: hunk.oldStart + line - 1, newStart: hunk.newStart + line - 1 }),
    );
  }, [path, before, after, line]);
  return hunks && after.length < LARGE.characters ? <Hunks path={path} given={hunks} /> : <Output text={after} />;
}

const withoutSide = (name = ''): string => name.replace(/^[ab]\//, '');

const pathOf = (file: StructuredPatch): string => withoutSide(file.isDelete ? file.oldFileName : file.newFileName);

const shows = (file: StructuredPatch, { path, line }: LineNote): boolean =>
  pathOf(file) === path && file.hunks.some(({ newStart, newLines }) => line >= newStart && line < newStart + newLines);

interface FileProps {
  file: StructuredPatch;
  viewType?: ViewType;
  isOpen: boolean;
  notes: LineNote[];
}

function FileDiff({ file, viewType, isOpen, notes }: FileProps): ReactNode {
  const path = pathOf(file);
  const lines = file.hunks.flatMap((hunk) => hunk.lines);
  const count = (sign: string): number => lines.filter((line) => line.startsWith(sign)).length;
  const summary = (
    <>
      <code className="grow">{file.isRename ? `${withoutSide(file.oldFileName)} → ${path}` : path}</code>
      {file.isCreate && <Badge tone="good">New</Badge>}
      {file.isDelete && <Badge tone="bad">Deleted</Badge>}
      {file.oldMode && file.newMode && file.oldMode !== file.newMode && <Badge>Mode {file.newMode.slice(-3)}</Badge>}
      <span className="toned" data-tone="good">
        +{count('+')}
      </span>
      <span className="toned" data-tone="bad">
        −{count('-')}
      </span>
    </>
  );
  return (
    <div className="file">
      <Fold summary={summary} isOpen={notes.length > 0 || (isOpen && lines.length <= LARGE.lines)}>
        {lines.length ? (
          <Hunks path={path} given={file.hunks} viewType={viewType} notes={notes} />
        ) : (
          <p className="muted">{file.isBinary ? 'A binary file.' : 'No line has changed.'}</p>
        )}
      </Fold>
    </div>
  );
}

interface PatchProps {
  diff: string;
  omitted: number;
  viewType?: ViewType;
  notes?: LineNote[];
}

export function Patch({ diff, omitted, viewType, notes = [] }: PatchProps): ReactNode {
  const files = useMemo(() => (diff ? parsePatch(diff) : []), [diff]);
  const elsewhere = notes.filter((note) => !files.some((file) => shows(file, note)));
  return (
    <>
      {omitted > 0 && (
        <p className="notice" data-tone="ask">
          The change is too large to show in full, so this leaves out {counted(omitted, 'file')}. Read it on the branch.
        </p>
      )}
      {files.map((file, index) => (
        <FileDiff
          key={`${file.oldFileName} ${file.newFileName}`}
          file={file}
          viewType={viewType}
          isOpen={index < LARGE.files}
          notes={notes.filter((note) => shows(file, note))}
        />
      ))}
      {elsewhere.length > 0 && (
        <Card title="On lines that are not in the diff">
          <Notes notes={elsewhere} />
        </Card>
      )}
    </>
  );
}
