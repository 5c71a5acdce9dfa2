import type { Page } from '../../../src/contracts/schemas/list.js';

/** `await` it for the first page, or `for await` over it for every item of every page. */
export type Listing<Item> = Promise<Page<Item>> & AsyncIterable<Item>;

export function listing<Item>(readPage: (cursor?: string) => Promise<Page<Item>>): Listing<Item> {
  const first = readPage();
  // A caller who iterates later meets the error then, not as an unhandled rejection now.
  first.catch(() => {});
  return Object.assign(first, {
    async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
      let page = await first;
      yield* page.data;
      while (page.has_more && page.next_cursor) {
        page = await readPage(page.next_cursor);
        yield* page.data;
      }
    },
  });
}
