/** Quotes any text as one bash word. */
export const quote = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** Quotes a path so that no program mistakes it for an option. */
export const quotePath = (path: string): string => quote(path.startsWith('-') ? `./${path}` : path);

/** Runs the commands in turn, and fails with the first that fails, with or without `set -e`. */
export const chain = (commands: string[]): string => commands.join(' && ');

/** Runs each part even if an earlier one fails, and then fails if any did. A command that parts share runs once. */
export function independently(parts: string[][]): string {
  const own = parts.map((part, at) => part.filter((command) => !parts.slice(0, at).flat().includes(command)));
  const chains = own.map(chain).filter(Boolean);
  if (chains.length < 2) return chains.join('');
  return ['failed=0', ...chains.map((each) => `${each} || failed=$?`), '(exit $failed)'].join('; ');
}

/** Returns a command of one line that runs the script. */
export const onOneLine = (script: string): string =>
  script.includes('\n') ? `bash -ec $'${script.replace(/[\\']/g, '\\$&').replaceAll('\n', '\\n')}'` : script;

export const inFolder = (folder: string, commands: string[]): string[] =>
  folder && commands.length ? [`(cd ${quotePath(folder)} && ${chain(commands)})`] : commands;

/** Ignores a warm-up's failure. If the base does not compile, the check will report that. */
export const mayFail = (folder: string, command: string): string =>
  `(${folder ? `cd ${quotePath(folder)} && ` : ''}${command} || true)`;

/** Removes the words that match `option`, and each word that follows one matching `takesValue`. */
export function withoutOptions(words: string[], option: RegExp, takesValue?: RegExp): string[] {
  return words.filter((word, index) => !option.test(word) && !takesValue?.test(words[index - 1] ?? ''));
}
