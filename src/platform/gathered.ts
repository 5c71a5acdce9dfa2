import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** Hands the items given within `milliseconds` of the first, or for 0 in one turn of the event loop, to one `flush`. */
export function gathered<Item>(
  milliseconds: number,
  flush: (items: Item[]) => Promise<unknown>,
): (item: Item) => Promise<unknown> {
  let open: { items: Item[]; flushed: Promise<unknown> } | undefined;
  return (item) => {
    if (!open) {
      const items: Item[] = [];
      const flushed = (milliseconds > 0 ? sleep(milliseconds) : nextTurn()).then(() => {
        open = undefined;
        return flush(items);
      });
      open = { items, flushed };
    }
    open.items.push(item);
    return open.flushed;
  };
}
