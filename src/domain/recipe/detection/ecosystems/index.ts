import type { EcosystemName } from '../operation.ts';
import { bundler } from './bundler.ts';
import { cargo } from './cargo.ts';
import { cmake } from './cmake.ts';
import { composer } from './composer.ts';
import type { Ecosystem } from './ecosystem.ts';
import { go } from './go.ts';
import { gradle } from './gradle.ts';
import { make } from './make.ts';
import { maven } from './maven.ts';
import { node } from './node.ts';
import { python } from './python.ts';

/** In the order in which a folder's projects are set up and checked. */
export const ECOSYSTEMS: Record<EcosystemName, Ecosystem> = {
  node,
  python,
  go,
  cargo,
  maven,
  gradle,
  bundler,
  composer,
  cmake,
  make,
};

export const ECOSYSTEM_NAMES = Object.keys(ECOSYSTEMS) as EcosystemName[];
