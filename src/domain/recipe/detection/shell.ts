/** One word for bash, whatever the text holds. */
export const quote = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** A path that no program takes for an option. */
export const quotePath = (path: string): string => quote(path.startsWith('-') ? `./${path}` : path);

/** Runs the commands in turn, and fails with the first that fails, with or without `set -e`. */
export const chain = (commands: string[]): string => commands.join(' && ');

export const inFolder = (folder: string, commands: string[]): string[] =>
  folder && commands.length ? [`(cd ${quotePath(folder)} && ${chain(commands)})`] : commands;

/** For a warm-up: a base that does not compile is the check's to show. */
export const mayFail = (folder: string, command: string): string =>
  `(${folder ? `cd ${quotePath(folder)} && ` : ''}${command} || true)`;

/** Leaves out the options that match, each with its value if that is the next word and `takesValue` matches too. */
export function withoutOptions(words: string[], option: RegExp, takesValue?: RegExp): string[] {
  return words.filter((word, index) => !option.test(word) && !takesValue?.test(words[index - 1] ?? ''));
}
