import type { Sandbox, SharedNetwork, Toolchain } from '../../domain/execution/sandbox.ts';
import type { Service } from '../../domain/recipe/recipe.ts';

export interface ServicesOptions {
  services: Service[];
  sandbox: Sandbox;
  toolchain: Toolchain;
  folder: string;
  network: SharedNetwork;
  signal?: AbortSignal;
}

export async function withServices<Result>(
  _options: ServicesOptions,
  work: () => Promise<Result>,
): Promise<{ result: Result; notices: string[] }> {
  return { result: await work(), notices: [] };
}
