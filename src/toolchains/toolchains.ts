import { LRUCache } from 'lru-cache';
import type { Tool } from '../domain/ecosystems/tool.ts';
import type { Provision, Toolchains } from '../domain/recipe/provision.ts';
import type { Recipe, Tools } from '../domain/recipe/recipe.ts';
import { CATALOGUE } from './catalogue.ts';
import { SharedWork } from './shared-work.ts';
import { Supplier, type SupplierOptions, type Supply } from './supplier.ts';

const MAX_REMEMBERED = 1000;
/** After this long, a range is resolved again, in case it has a newer version. */
const REMEMBERED_MS = 7 * 86_400_000;
/** Short enough for the next run to try again, and long enough that commands do not each wait for a dead mirror. */
const FAILURE_REMEMBERED_MS = 120_000;

/** The range wanted of each tool and server. */
function rangesOf({ tools, services }: Pick<Recipe, 'tools' | 'services'>): Tools {
  const servers = Object.fromEntries(services.toReversed().map(({ kind, version }) => [kind, version ?? '*']));
  const required = CATALOGUE.flatMap(({ name, requires = [] }) => (tools[name] === undefined ? [] : requires));
  return { ...Object.fromEntries(required.map((name) => [name, '*'])), ...servers, ...tools };
}

function combined(supplies: Supply[]): Provision {
  const toolchains = supplies.flatMap(({ toolchain }) => toolchain ?? []);
  return {
    toolchain: {
      folders: [...new Set(toolchains.flatMap(({ folders }) => folders))],
      path: [...new Set(toolchains.flatMap(({ path }) => path))],
      env: Object.assign({}, ...toolchains.map(({ env }) => env)),
    },
    tools: supplies.flatMap(({ tool }) => tool ?? []),
    notes: supplies.flatMap(({ note }) => note ?? []),
  };
}

export function createToolchains(options: SupplierOptions): Toolchains {
  const supplier = new Supplier(options);
  const remembered = new LRUCache<string, Supply>({ max: MAX_REMEMBERED, ttlResolution: 0 });
  const underWay = new SharedWork<Supply>();

  async function supplyOf(tool: Tool, wanted: string, signal: AbortSignal | undefined): Promise<Supply> {
    const key = `${tool.name} ${wanted}`;
    const known = remembered.get(key);
    // Another process that shares the cache may have evicted the toolchain.
    const isUsable = known && (!known.cached || (await supplier.cache.markUsed(known.cached)));
    if (isUsable) return known;
    const supply = await underWay.join(key, (shared) => supplier.supply(tool, wanted, shared), signal);
    remembered.set(key, supply, { ttl: supply.hasFailed ? FAILURE_REMEMBERED_MS : REMEMBERED_MS });
    return supply;
  }

  return {
    async provide(recipe, signal) {
      const ranges = rangesOf(recipe);
      const supplies = CATALOGUE.flatMap((tool) => {
        const range = ranges[tool.name];
        return range === undefined ? [] : supplyOf(tool, range.trim() || '*', signal);
      });
      return combined(await Promise.all(supplies));
    },
  };
}
