import { dirname, join } from 'node:path';
import type { SemVer } from 'semver';
import { messageOf } from '../domain/common/errors.ts';
import type { Toolchain } from '../domain/execution/sandbox.ts';
import type { ProvidedTool } from '../domain/recipe/recipe.ts';
import { oneLine } from '../domain/text/clip.ts';
import type { Progress } from '../system/progress.ts';
import { ToolchainCache } from './cache.ts';
import { CATALOGUE, type Name } from './catalogue.ts';
import { CondaForge, type CondaOptions, OWN_PROGRAMS } from './conda-forge.ts';
import { SharedWork } from './shared-work.ts';
import { isOpenEnded, lowestIn, nearestFirst, usualFirst, within } from './versions.ts';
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
  /** Something failed that may soon work again. */
  hasFailed?: boolean;
}

interface Request {
  name: Name;
  wanted: string;
  signal: AbortSignal;
  /** Why conda-forge did not give what it was asked for. */
  failures: string[];
}

/** Without `installed`, it is conda-forge's. */
interface Candidate {
  version: string;
  installed?: Installed;
}

/** A version that conda-forge lists may no longer be installable, so the next best are tried too. */
const MAX_DOWNLOADS = 3;

/** Notes reach pull requests, and a mirror's address may hold a token. */
function causeOf(error: unknown): string {
  const message = error instanceof TypeError && error.cause ? messageOf(error.cause) : messageOf(error);
  return oneLine(message.replace(/\w+:\/\/\S+/g, 'ADDRESS').replace(/^\w+ +libmamba /gm, ''), 200);
}

function noteOn({ name, wanted, failures: [failure] }: Request, substitute?: string): string {
  const asked = wanted === '*' ? name : `${name} ${wanted}`;
  const outcome = substitute ? `, so ${substitute} is used` : '';
  if (!failure) return `Neither the worker nor conda-forge has ${asked}${outcome}.`;
  return `The worker lacks ${asked} and could not fetch it from conda-forge (${failure})${outcome}. The operator can install it, or check PULLHAND_CONDA_MIRROR and the worker's proxy.`;
}

/** Chooses a version of one tool, and fetches it if it must. */
export class Supplier {
  readonly cache: ToolchainCache;
  readonly #options: SupplierOptions;
  readonly #conda: CondaForge;
  readonly #installed = new Map<Name, Installed[]>();
  readonly #downloads = new SharedWork<void>();

  constructor(options: SupplierOptions) {
    this.#options = options;
    this.#conda = new CondaForge(options);
    this.cache = new ToolchainCache(options.folder, options.kept);
  }

  async supply(name: Name, wanted: string, signal: AbortSignal): Promise<Supply> {
    const lowest = lowestIn(wanted);
    if (!lowest) {
      const any = await this.supply(name, '*', signal);
      const note = `The version of ${name} that is asked for is not a range such as \`20\` or \`>=3.9\`, so it is passed over.`;
      return { ...any, note: [note, any.note].filter(Boolean).join(' ') };
    }
    const request: Request = { name, wanted, signal, failures: [] };
    try {
      return await this.#choose(request, lowest);
    } catch (error) {
      signal.throwIfAborted();
      return { note: `The worker could not look for ${name} (${causeOf(error)}).`, hasFailed: true };
    }
  }

  async #choose(request: Request, lowest: SemVer): Promise<Supply> {
    const { name, wanted, failures } = request;
    const { usual } = CATALOGUE[name];
    const onWorker = await this.#onWorker(request);
    const cached = (await this.cache.versionsOf(name)).map((version) => ({ version }));
    const best = (candidates: Candidate[]): Candidate[] => usualFirst(usual, within(wanted, candidates));

    // An open range must not get an old version merely because another repository once asked for it.
    const reusable = isOpenEnded(wanted) ? [] : best(cached);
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

  async #onWorker({ name, signal }: Request): Promise<Candidate[]> {
    const all = this.#installed.get(name) ?? (await findInstalled(name, this.#options, signal));
    this.#installed.set(name, all);
    return all.map((installed) => ({ version: installed.version, installed }));
  }

  async #listed({ name, signal, failures }: Request): Promise<Candidate[]> {
    try {
      const list = (): Promise<string[]> => this.#conda.versionsOf(name, signal);
      const versions = await this.#options.progress(`Looking for ${name} on conda-forge`, list);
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
    const { name, wanted } = request;
    const isWanted = within(wanted, [{ version }]).length > 0;
    const envAt = (home: string): Record<string, string> =>
      CATALOGUE[name].env?.({ home, version, isWanted, isFetched: !installed }) ?? {};
    if (installed) {
      const place = await placeOf(name, installed, this.#options);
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

  async #fetch(version: string, { name, signal, failures }: Request): Promise<boolean> {
    if (failures.length >= MAX_DOWNLOADS) return false;
    const folder = this.cache.folderOf(name, version);
    const download = (shared: AbortSignal): Promise<void> =>
      this.#options.progress(`Fetching ${name} ${version} from conda-forge`, () =>
        this.cache.add(folder, (draft) => this.#conda.install({ name, version }, { draft, folder }, shared)),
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
