import { cmake } from './cmake/index.ts';
import type { Ecosystem } from './ecosystem.ts';
import { go } from './go/index.ts';
import { gradle } from './gradle/index.ts';
import { java } from './java.ts';
import { make } from './make.ts';
import { maven } from './maven/index.ts';
import { node } from './node/index.ts';
import { php } from './php.ts';
import { python } from './python/index.ts';
import { ruby } from './ruby.ts';
import { rust } from './rust/index.ts';
import { system } from './system.ts';
import type { Tool } from './tool.ts';

/** In the order in which a folder's projects are set up and checked. */
export const ECOSYSTEMS: Ecosystem[] = [node, python, go, rust, java, maven, gradle, ruby, php, cmake, make, system];

/** Collects one fact from every ecosystem that has it. */
export const fromEcosystems = <Fact>(pick: (ecosystem: Ecosystem) => Fact | Fact[] | undefined): Fact[] =>
  ECOSYSTEMS.flatMap((ecosystem) => pick(ecosystem) ?? []);

export const sourceFilesOf = ({ extensions }: Ecosystem): RegExp | undefined =>
  extensions && new RegExp(`\\.(${extensions.source})$`);

/** The toolchains that a recipe can ask for. A repository chooses among these, and can never name a package. */
export const TOOLS: Tool[] = fromEcosystems(({ tools }) => tools);
export const TOOL_NAMES = TOOLS.map(({ name }) => name);

/** Returns the tools that stand for these Debian packages, or that these dependencies need to compile. */
export function toolsFor(kind: 'systemPackages' | 'clients', names: string[]): Record<string, string> {
  const needed = TOOLS.filter((tool) => names.some((name) => tool[kind]?.test(name)));
  return Object.fromEntries(needed.map(({ name }) => [name, '*']));
}

export const toolNamed = (name: string): Tool | undefined =>
  TOOLS.find((tool) => tool.name === name || tool.aliases?.includes(name));
