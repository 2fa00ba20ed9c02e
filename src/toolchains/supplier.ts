import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import semver, { type SemVer } from 'semver';
import { messageOf } from '../domain/common/errors.ts';
import type { Tool } from '../domain/ecosystems/tool.ts';
import type { Toolchain } from '../domain/execution/sandbox.ts';
import type { ProvidedTool } from '../domain/recipe/recipe.ts';
import { oneLine } from '../domain/text/clip.ts';
import type { Progress } from '../system/progress.ts';
import { ToolchainCache } from './cache.ts';
import { CondaForge, type CondaOptions, OWN_PROGRAMS } from './conda-forge.ts';
import { SharedWork } from './shared-work.ts';
import { lowestIn, nearestFirst, usualFirst, within } from './versions.ts';
import { findInstalled, type Installed, placeOf, type WorkerOptions } from './worker.ts';

export interface SupplierOptions extends WorkerOptions, CondaOptions {
  /** How many fetched toolchains to keep. */
  kept: number;
  progress: Progress;
}

/** The answer to a request for one tool. */
export interface Supply {
  tool?: ProvidedTool;
  toolchain?: Toolchain;
  note?: string;
  /** The toolchain's folder, if it is a fetched one. */
  cached?: string;
  /** A step failed that may work on a later try. */
  hasFailed?: boolean;
}

interface Request {
  tool: Tool;
  wanted: string;
  signal: AbortSignal;
  /** The errors from conda-forge so far. */
  failures: string[];
}

/** A version on the worker if `installed` is set, and otherwise one from conda-forge. */
interface Candidate {
  version: string;
  installed?: Installed;
}

/** A version that conda-forge lists may no longer be installable, so the next best are tried too. */
const MAX_DOWNLOADS = 3;

/** Describes an error without its URLs, because notes appear in pull requests and a mirror's URL may hold a token. */
function causeOf(error: unknown): string {
  const message = error instanceof TypeError && error.cause ? messageOf(error.cause) : messageOf(error);
  return oneLine(message.replace(/\w+:\/\/\S+/g, 'ADDRESS').replace(/^\w+ +libmamba /gm, ''), 200);
}

function noteOn({ tool: { name }, wanted, failures: [failure] }: Request, substitute?: string): string {
  const asked = wanted === '*' ? name : `${name} ${wanted}`;
  const outcome = substitute ? `, so ${substitute} is used` : '';
  if (!failure) return `Neither the worker nor conda-forge has ${asked}${outcome}.`;
  return `The worker does not have ${asked} and could not fetch it from conda-forge (${failure})${outcome}. The operator can install it, or check PULLHAND_CONDA_MIRROR and the worker's proxy.`;
}

/** Chooses a version of one tool, and fetches it if it must. */
export class Supplier {
  readonly cache: ToolchainCache;
  readonly #options: SupplierOptions;
  readonly #conda: CondaForge;
  readonly #installed = new Map<Tool, Installed[]>();
  readonly #downloads = new SharedWork<void>();

  constructor(options: SupplierOptions) {
    this.#options = options;
    this.#conda = new CondaForge(options);
    this.cache = new ToolchainCache(options.folder, options.kept);
  }

  async supply(tool: Tool, wanted: string, signal: AbortSignal): Promise<Supply> {
    const lowest = lowestIn(wanted);
    if (!lowest) {
      const any = await this.supply(tool, '*', signal);
      const note = `Ignored the requested version of ${tool.name}: it is not a range such as \`20\` or \`>=3.9\`.`;
      return { ...any, note: [note, any.note].filter(Boolean).join(' ') };
    }
    const request: Request = { tool, wanted, signal, failures: [] };
    try {
      return await this.#choose(request, lowest);
    } catch (error) {
      signal.throwIfAborted();
      return { note: `The worker could not search for ${tool.name} (${causeOf(error)}).`, hasFailed: true };
    }
  }

  async #choose(request: Request, lowest: SemVer): Promise<Supply> {
    const { tool, wanted, failures } = request;
    const onWorker = await this.#onWorker(request);
    const cached = (await this.cache.versionsOf(tool.name)).map((version) => ({ version }));
    const best = (candidates: Candidate[]): Candidate[] => usualFirst(tool.usual, within(wanted, candidates));

    // A range must not get an old version merely because another repository once asked for it.
    const reusable = semver.valid(wanted) ? best(cached) : [];
    const found = await this.#firstOf(
      [...within(wanted, onWorker.slice(0, 1)), ...best(onWorker), ...reusable],
      request,
    );
    if (found) return found;

    const listed = await this.#listed(request);
    const fetched = await this.#firstOf([...best(listed), ...best(cached)], request);
    if (fetched) return fetched;

    // After a failure, further downloads would most likely fail too.
    const others = [...onWorker, ...cached, ...(failures.length > 0 ? [] : listed)];
    const nearest = await this.#firstOf(nearestFirst(lowest, others), request);
    return { ...nearest, note: noteOn(request, nearest?.tool?.version), hasFailed: failures.length > 0 };
  }

  async #onWorker({ tool, signal }: Request): Promise<Candidate[]> {
    const all = this.#installed.get(tool) ?? (await findInstalled(tool, this.#options, signal));
    this.#installed.set(tool, all);
    return all.map((installed) => ({ version: installed.version, installed }));
  }

  async #listed({ tool, signal, failures }: Request): Promise<Candidate[]> {
    try {
      const list = (): Promise<string[]> => this.#conda.versionsOf(tool, signal);
      const versions = await this.#options.progress(`Looking for ${tool.name} on conda-forge`, list);
      return versions.map((version) => ({ version }));
    } catch (error) {
      signal.throwIfAborted();
      failures.push(causeOf(error));
      return [];
    }
  }

  async #firstOf(candidates: Candidate[], request: Request): Promise<Supply | undefined> {
    for (const candidate of candidates) {
      const supply = await this.#use(candidate, request);
      if (supply) return supply;
    }
    return undefined;
  }

  async #use({ version, installed }: Candidate, request: Request): Promise<Supply | undefined> {
    const { tool, wanted } = request;
    const { name } = tool;
    const isWanted = within(wanted, [{ version }]).length > 0;
    const envAt = (home: string): Record<string, string> =>
      tool.env?.({
        home,
        version,
        isWanted,
        isFetched: !installed,
        has: (path) => existsSync(join(home, path)),
        read: (path) => readFileSync(join(home, path), 'utf8'),
      }) ?? {};
    if (installed) {
      const place = await placeOf(tool, installed, this.#options);
      const env = envAt(dirname(dirname(installed.program)));
      return { tool: { name, wanted, version, from: 'worker' }, toolchain: { ...place, env } };
    }
    const cached = this.cache.folderOf(name, version);
    const isThere = (await this.cache.markUsed(cached)) || (await this.#fetch(version, request));
    if (!isThere) return undefined;
    const home = join(cached, 'env');
    return {
      tool: { name, wanted, version, from: 'conda-forge' },
      toolchain: { folders: [home], path: [join(home, OWN_PROGRAMS)], env: envAt(home) },
      cached,
    };
  }

  async #fetch(version: string, { tool, signal, failures }: Request): Promise<boolean> {
    if (failures.length >= MAX_DOWNLOADS) return false;
    const folder = this.cache.folderOf(tool.name, version);
    const download = (shared: AbortSignal): Promise<void> =>
      this.#options.progress(`Fetching ${tool.name} ${version} from conda-forge`, () =>
        this.cache.add(folder, (draft) => this.#conda.install({ tool, version }, { draft, folder }, shared)),
      );
    try {
      await this.#downloads.join(folder, download, signal);
      return true;
    } catch (error) {
      signal.throwIfAborted();
      failures.push(causeOf(error));
      return false;
    }
  }
}
