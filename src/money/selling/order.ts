import type { Transaction } from '../../platform/db/database.js';
import type { Offer } from '../../protocols/selling.js';
import type { SaleRow } from '../../store/sales.js';

/** What a buyer gets. */
export interface Goods {
  status: number;
  headers: Record<string, string>;
  body: Buffer;
  /** Set while the body is still coming from the upstream. */
  isStreaming?: boolean;
}

/** One request to buy something: its offer, its entry in the books, and what selling it takes. */
export interface Order {
  offer: Offer;
  entry: Pick<SaleRow, 'org_id' | 'source' | 'source_id' | 'source_slug' | 'hosting' | 'credits'> &
    Partial<Pick<SaleRow, 'method' | 'path' | 'route'>>;
  /** The request's body. With the method, the URL and the credential it tells one request from another. */
  body: Buffer;
  /** Throws if the order cannot be filled now. Runs before payment is asked for. */
  check?(): Promise<void>;
  /** Takes what the order needs, in the transaction that claims the payment. Throwing undoes the claim. */
  reserve?(tx: Transaction): Promise<void>;
  /** Fetches the reply, from an upstream or the stored content. Throwing fails the sale. */
  produce?(sale: SaleRow): Promise<Goods>;
  /** Runs before the reply is handed over, which throwing puts off. */
  awaitReply?(sale: SaleRow): Promise<void>;
}
