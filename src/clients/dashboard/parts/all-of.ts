import type { Purser } from '../../../../clients/typescript/src/client.js';
import { useApi } from '../data/query.js';

const MAX_OFFERED = 1000;

/** The newest of a list, for a form or a filter to offer. */
export function useAllOf<Item>(name: string, list: (purser: Purser) => AsyncIterable<Item>): Item[] {
  async function read(purser: Purser): Promise<Item[]> {
    const items = [];
    for await (const item of list(purser)) if (items.push(item) === MAX_OFFERED) break;
    return items;
  }
  return useApi([name], read, 'slow').data ?? [];
}
