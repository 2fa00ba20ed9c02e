import { fromEcosystems } from '../ecosystems/index.ts';

const PUBLIC_ADDRESSES = fromEcosystems(({ registry }) => registry?.publicAddresses);

function publicAddressOf(address: string): string {
  const known = PUBLIC_ADDRESSES.find(({ path }) => path.test(address));
  return known ? (address.match(known.path)?.[0] ?? '').replace(known.path, known.address) : address;
}

/** Replaces the addresses at these mirrors with the public registries' own, where their form is known. */
export function withPublicAddresses(text: string, mirrorHosts: string[]): string {
  return text.replace(/https?:\/\/([^\s"'/]+)\/[^\s"',}]{0,2000}/g, (address, host: string) =>
    mirrorHosts.includes(host) ? publicAddressOf(address) : address,
  );
}
