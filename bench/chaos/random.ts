import { createHash } from 'node:crypto';

/** The same seed and name give the same numbers. What a fault then interrupts still depends on timing. */
export class SeededRandom {
  readonly #seed: string;
  #draws = 0;

  constructor(seed: number, name: string) {
    this.#seed = `${seed}/${name}`;
  }

  between(least: number, most: number): number {
    const fraction =
      createHash('sha256')
        .update(`${this.#seed}/${this.#draws++}`)
        .digest()
        .readUInt32BE() /
      2 ** 32;
    return least + fraction * (most - least);
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.between(0, items.length))] as Item;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    return items
      .map((item) => ({ item, rank: this.between(0, 1) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }
}
