import type { Tools } from '../../recipe.ts';
import type { Command, EcosystemName, Meaning, Operation } from '../operation.ts';
import type { Repository } from '../repository.ts';

/** How one folder is set up and tested by its ecosystem's rules. Commands run in that folder. */
export interface Rules {
  /** The files that were read. */
  sources: string[];
  /** Each with the range that the manifest allows. */
  tools: Tools;
  /** Versions to take if nothing else names one. */
  preferredTools?: Tools;
  env?: Record<string, string>;
  /** Provides the package manager. It runs at the root, and also before the commands that CI installs with. */
  bootstrap?: string[];
  install: string[];
  /** Downloads and compiles for the tests. It may fail. */
  warmUp?: string;
  /** Repeats in the check what the installation built. */
  rebuild?: string[];
  /** Empty if there are no tests. */
  check: string[];
  /** The tests alone, in case a lint in `check` fails on the base and keeps them from running. */
  narrowerCheck?: string[];
  setupBuilds?: boolean;
  /** The installation or the warm-up leaves a build, which `rebuild` or `check` brings up to date. */
  checkRebuilds?: boolean;
  /** Its commands cover the ecosystem's projects in the folders below. */
  isWorkspace?: boolean;
  /** The names of its direct dependencies. */
  dependencies?: string[];
}

export interface Project extends Rules {
  ecosystem: EcosystemName;
  folder: string;
}

export interface Place {
  repository: Repository;
  folder: string;
  /** Tells what each command of a script is for. The script runs in this folder unless another is given. */
  readScript(script: string, folder?: string): Promise<Operation[]>;
  /** The version that CI installs, for a manifest that names none. */
  pnpmVersion?: string;
}

export interface Ecosystem {
  /** Returns nothing if the folder holds no project of this ecosystem. */
  detect(place: Place): Promise<Rules | undefined>;
  /** Tells what a command is for, and rewrites it for the sandbox. Returns nothing for another ecosystem's command. */
  explain(command: Command, place: Place): Promise<Meaning[] | undefined> | Meaning[] | undefined;
}

/** An installation that the ecosystem's rules make in place of this command. */
export const INSTALLED_BY_RULES: Meaning = { purpose: 'install', text: '', installsByRules: true };

/** Tests that the ecosystem's rules run in place of this command. */
export const LEFT_TO_RULES: Meaning[] = [{ purpose: 'test', flaw: 'unusable' }];
