// The files in `../hooks`, which each check takes into its sandbox.
import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = new URL('../hooks/', import.meta.url);

const read = (path: string): string => readFileSync(new URL(path, FOLDER), 'utf8');

const filesIn = (folder: string, inside: string): [string, string][] =>
  readdirSync(new URL(folder, FOLDER), { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => [`${inside}/${name}`, read(`${folder}/${name}`)]);

export const FUNCTIONS = 'functions.sh';

/** The hook files' contents, by their paths in the check's temporary folder. */
export const HOOK_FILES: Record<string, string> = Object.fromEntries([
  ...filesIn('node', 'node_modules'),
  ...filesIn('python', 'python'),
  ...[FUNCTIONS, 'go-exec.sh'].map((name) => [name, read(name)]),
]);

export const INSTALL_HOOKS = read('install.sh');
