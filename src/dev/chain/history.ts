import type { Span } from './journal.js';
import type { TransactionError } from './transaction-error.js';

export interface Summary {
  signature: string;
  slot: number;
  err: TransactionError | null;
  memo: string | null;
}

export interface Landed extends Summary {
  /** How many transactions landed before this one. */
  position: number;
  /** How many of them landed in its own slot. */
  indexInSlot: number;
  detail: Span;
}

export interface Page {
  before: Landed | undefined;
  until: Landed | undefined;
  limit: number;
}

/** Finds landed transactions by signature or by address. Their bytes and logs stay in the journal. */
export class History {
  newest: Landed | undefined;
  private readonly bySignature = new Map<string, Landed>();
  private readonly byAddress = new Map<string, Landed[]>();

  get count(): number {
    return this.bySignature.size;
  }

  add({ signature, slot, err, memo }: Summary, addresses: string[], detail: Span): void {
    const indexInSlot = this.newest?.slot === slot ? this.newest.indexInSlot + 1 : 0;
    const landed = { signature, slot, err, memo, position: this.count, indexInSlot, detail };
    this.newest = landed;
    this.bySignature.set(signature, landed);
    for (const address of addresses) {
      const list = this.byAddress.get(address);
      if (list) list.push(landed);
      else this.byAddress.set(address, [landed]);
    }
  }

  find(signature: string): Landed | undefined {
    return this.bySignature.get(signature);
  }

  /** Newest first. Neither bound is included. */
  page(address: string, { before, until, limit }: Page): Landed[] {
    const list = this.byAddress.get(address) ?? [];
    const end = before ? countBefore(list, before.position) : list.length;
    const start = until ? countBefore(list, until.position + 1) : 0;
    return list.slice(Math.max(start, end - limit), end).reverse();
  }
}

function countBefore(list: Landed[], position: number): number {
  let low = 0;
  let high = list.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((list[middle]?.position ?? position) < position) low = middle + 1;
    else high = middle;
  }
  return low;
}
