// A recipe as a maintainer or the setup agent writes it.

import { type Static, Type } from 'typebox';
import { stringify } from 'yaml';
import { TOOL_NAMES } from '../ecosystems/index.ts';
import {
  RECIPE_PARTS,
  type Recipe,
  type RecipePart,
  SERVICE_KINDS,
  type Service,
  type ServiceKind,
  type Tools,
} from './recipe.ts';
import { toRange } from './versions.ts';

const Word = Type.String({ maxLength: 200, pattern: '^[^\\x00]*$' });

export const WrittenTools = Type.Object(Object.fromEntries(TOOL_NAMES.map((name) => [name, Type.Optional(Word)])), {
  additionalProperties: false,
});

const WrittenService = Type.Union([
  Type.String({ pattern: `^(${SERVICE_KINDS.join('|')})(:[0-9][0-9.]{0,19})?$` }),
  Type.Object(
    {
      kind: Type.Enum(SERVICE_KINDS),
      version: Type.Optional(Word),
      port: Type.Optional(Type.Integer({ minimum: 1024, maximum: 65_535 })),
      user: Type.Optional(Word),
      password: Type.Optional(Word),
      database: Type.Optional(Word),
    },
    { additionalProperties: false },
  ),
]);

export const WrittenServices = Type.Array(WrittenService, { maxItems: 8 });

export const WrittenEnv = Type.Record(Type.String(), Type.String({ maxLength: 4000, pattern: '^[^\\x00]*$' }), {
  maxProperties: 100,
  propertyNames: { pattern: '^(?!(PATH|HOME)$)[A-Za-z_][A-Za-z0-9_]{0,99}$' },
});

export interface WrittenRecipe {
  tools?: Tools;
  services?: Static<typeof WrittenServices>;
  env?: Record<string, string>;
  setup?: string;
  check?: string;
  lint?: string;
}

/** The first tool whose version cannot be read. */
export const unreadableTool = (tools: Tools): string | undefined =>
  Object.entries(tools).find(([name, version]) => !toRange(name, version))?.[0];

function toService(written: Static<typeof WrittenService>): Service {
  if (typeof written !== 'string') return written;
  const [kind, version] = written.split(':');
  return { kind: kind as ServiceKind, version };
}

export const NO_RECIPE: Recipe = { tools: {}, services: [], env: {}, sources: {} };

/** Overrides a recipe with the written parts. Tools and variables are merged by name, and `{}` removes them all. */
export function withWritten(recipe: Recipe, written: WrittenRecipe, source: string): Recipe {
  const tools = Object.entries(written.tools ?? {}).map(([name, version]) => [name, toRange(name, version) ?? '*']);
  const keptOf = <Part extends 'tools' | 'env'>(part: Part): Partial<Recipe[Part]> =>
    written[part] && Object.keys(written[part]).length === 0 ? {} : recipe[part];
  const isMerged = (part: RecipePart): boolean =>
    (part === 'tools' || part === 'env') && Object.keys(keptOf(part)).some((name) => !(name in (written[part] ?? {})));
  const sources = RECIPE_PARTS.filter((part) => written[part] !== undefined).map((part) => [
    part,
    isMerged(part) ? `${source}, ${recipe.sources[part]}` : source,
  ]);
  const lint = (written.lint ?? recipe.lint)?.trim() || undefined;
  return {
    tools: { ...keptOf('tools'), ...Object.fromEntries(tools) },
    services: written.services?.map(toService) ?? recipe.services,
    env: { ...(keptOf('env') as Recipe['env']), ...written.env },
    setup: (written.setup ?? recipe.setup)?.trim() || undefined,
    check: (written.check ?? recipe.check)?.trim() || undefined,
    lint,
    lintSetup: lint && recipe.lintSetup,
    // Nothing is known about what a written part covers.
    notRun: recipe.notRun?.filter(({ isLinter }) => written[isLinter ? 'lint' : 'check'] === undefined),
    setupBuilds:
      written.setup !== undefined || recipe.setupBuilds || (written.check !== undefined && recipe.checkRebuilds),
    sources: { ...recipe.sources, ...Object.fromEntries(sources) },
  };
}

/** Returns the YAML that pins this recipe. It leaves `lint` to detection, which judges each linter by itself. */
export function pinningSettings({ tools, services, env, setup = '', check = '' }: Recipe): string {
  const unlessEmpty = (part: object): object | undefined => (Object.keys(part).length ? part : undefined);
  const settings = {
    tools: unlessEmpty(tools),
    services: unlessEmpty(services),
    env: unlessEmpty(env),
    setup,
    check,
  };
  return stringify(settings, { lineWidth: 0 }).trimEnd();
}
