import { TOOL_NAMES, toolsFor } from '../../ecosystems/index.ts';
import { narrowed } from '../../ecosystems/ranges.ts';
import type { Recipe, Tools } from '../recipe.ts';
import type { Placement } from './containers.ts';
import type { LintPlan } from './lint.ts';
import type { Plan } from './plan.ts';
import type { Repository } from './repository.ts';
import { distinctServices, servicesOfClients } from './services.ts';
import { independently } from './shell.ts';
import { unique } from './values.ts';
import { usableVariables, withinLimits } from './variables.ts';
import { readVersionFiles, type WantedTools } from './version-files.ts';

/** The places that a recipe's versions, services and variables can come from. */
export interface Sources {
  copilot?: Placement;
  /** CI's test jobs, the most likely first. */
  jobs: Placement[];
  devcontainer?: Placement;
  compose?: Placement;
}

/** For each tool, picks the first requested version that the manifests allow, or else the manifests' whole range. */
function chooseTools(
  repository: Repository,
  needed: Tools[],
  wanted: WantedTools[],
  manifests: WantedTools[],
): { tools: Tools; sources: string[] } {
  const tools: Tools = {};
  const sources: string[] = [];
  for (const tool of TOOL_NAMES.filter((name) => needed.some((some) => some[name]))) {
    const limits = manifests.filter((manifest) => manifest.tools[tool]);
    const allowed = limits.reduce((range, manifest) => narrowed(range, manifest.tools[tool] ?? '*') ?? range, '*');
    const named = wanted.filter((some) => (some.tools[tool] ?? '*') !== '*');
    const first = named.find((some) => narrowed(some.tools[tool] ?? '*', allowed));
    if (named[0] && named[0] !== first)
      repository.note(`Skipped the ${tool} version in ${named[0].source}: the project's manifest does not allow it.`);
    tools[tool] = narrowed(first?.tools[tool] ?? '*', allowed);
    sources.push(...(first ? [first] : limits).map(({ source }) => source));
  }
  return { tools, sources };
}

/** Without CI to show which services the tests need, they are inferred from client libraries among the dependencies. */
function chooseServices(
  { copilot, jobs, devcontainer, compose }: Sources,
  plan: Plan,
): Pick<Placement, 'source' | 'services'>[] {
  const fromCi = copilot?.services.length ? [copilot] : jobs.filter(({ services }) => services.length);
  if (fromCi.length) return fromCi;
  const named = [devcontainer, compose].find((some) => some?.services.length);
  if (named) return [named];
  if (jobs.length) return [];
  const implied = plan.projects.map((project) => ({
    source: project.sources[0] ?? '',
    services: servicesOfClients(project),
  }));
  return implied.filter(({ services }) => services.length);
}

/** Takes each variable from the first source that gives it. */
function chooseEnv(
  repository: Repository,
  offers: Pick<Placement, 'source' | 'env'>[],
): { env: Record<string, string>; sources: string[] } {
  let env: Record<string, string> = {};
  const sources: string[] = [];
  for (const offer of offers) {
    const usable = usableVariables(offer.env);
    const kept = withinLimits(usable, env);
    if (Object.keys(kept).length < Object.keys(usable).length)
      repository.note(`Skipped some variables in ${offer.source}: they are too long, or there are too many.`);
    if (Object.keys(kept).length) sources.push(offer.source);
    env = { ...kept, ...env };
  }
  return { env, sources };
}

/** Completes a plan with its versions, services and variables, each from the first source that gives them. */
export async function toRecipe(repository: Repository, plan: Plan, given: Sources, lint: LintPlan): Promise<Recipe> {
  const { copilot, jobs, devcontainer } = given;
  const { projects } = plan;
  const ci = [...(copilot ? [copilot] : []), ...jobs];
  const versionFiles = await readVersionFiles(repository, unique([...projects.map(({ folder }) => folder), '']));
  const manifests = projects.map(({ sources, tools }) => ({ source: sources[0] ?? '', tools }));
  const preferred = projects.map(({ sources, preferredTools = {} }) => ({
    source: sources[0] ?? '',
    tools: preferredTools,
  }));
  // A version file may list tools that only releases need, so its list counts only if no manifest names a tool.
  const listed = manifests.some(({ tools }) => Object.keys(tools).length) ? [] : versionFiles;
  const libraries = {
    tools: toolsFor(
      'clients',
      projects.flatMap(({ dependencies = [] }) => dependencies),
    ),
  };
  const needed = [plan, libraries, lint, ...manifests, ...ci, ...listed].map(({ tools }) => tools);
  const wanted = [...ci, ...versionFiles, ...preferred, ...(devcontainer ? [devcontainer] : []), ...lint.jobs];
  const { tools, sources: toolSources } = chooseTools(repository, needed, wanted, manifests);

  const services = chooseServices(given, plan);
  const ownEnv = projects.map(({ sources, env = {} }) => ({ source: sources.at(-1) ?? '', env }));
  const usesDevcontainer = devcontainer && (!ci.length || services.includes(devcontainer));
  const { env, sources: envSources } = chooseEnv(repository, [
    ...ci,
    ...(usesDevcontainer ? [devcontainer] : []),
    ...ownEnv,
  ]);

  const setup = [...plan.install, ...plan.warmUps].join(plan.goesOn ? '\n' : ' && ');
  const check = independently(plan.check);
  const sources = {
    tools: toolSources,
    services: services.map(({ source }) => source),
    env: envSources,
    setup: setup ? (plan.setupSources.length ? plan.setupSources : plan.checkSources) : [],
    check: check ? plan.checkSources : [],
    lint: lint.commands.length ? lint.jobs.map(({ source }) => source) : [],
  };
  return {
    tools,
    services: distinctServices(services.flatMap((some) => some.services)),
    env,
    ...(setup && { setup }),
    ...(check && { check }),
    ...(lint.commands.length > 0 && { lint: lint.commands.join('\n') }),
    ...(lint.install.length > 0 && { lintSetup: lint.install.join('\n') }),
    ...([plan, ...projects].some(({ setupBuilds }) => setupBuilds) && { setupBuilds: true }),
    ...(projects.some(({ checkRebuilds }) => checkRebuilds) && { checkRebuilds: true }),
    sources: Object.fromEntries(
      Object.entries(sources).flatMap(([part, paths]) => (paths.length ? [[part, unique(paths).join(', ')]] : [])),
    ),
  };
}
