import { parseDocument, visit } from 'yaml';
import { lineAt } from '../domain/text/decode.ts';

/** Parses YAML that holds credentials. The library's own errors quote the text, so these give only a line number. */
export function parseSecretYaml(text: string, schema: 'core' | 'failsafe'): unknown {
  const document = parseDocument(text, { schema, logLevel: 'silent' });
  const [error] = [...document.errors, ...document.warnings];
  if (error) throw new Error(`line ${lineAt(text, error.pos[0])} is not valid YAML or JSON`);
  visit(document, {
    Alias(_, alias) {
      if (!alias.resolve(document))
        throw new Error(`line ${lineAt(text, alias.range?.[0] ?? 0)} has a value that starts with *. Put it in quotes`);
    },
  });
  return document.toJS();
}
