import type { BuyerTransfer, Collection, Network } from '../../../networks/network.js';
import type { SaleRow } from '../store.js';

/** How a sale's money is taken on one network. */
export interface Till extends Pick<Network, 'readPayee' | 'fundsOf'> {
  /** As buyers call the network. */
  name: string;
  /** Throws a `Refusal` if the text is no payment of this network. `checkedSlot` is where it was found good, if it was. */
  read(encoded: string, checkedSlot?: number): BuyerTransfer;
  /** About what a sponsored sale costs the operator. */
  expectedLamports(): Promise<bigint>;
  /** Sends a sale's payment until it has landed or never can, and books its fee. */
  collect(sale: SaleRow & { signature: string }, signal: AbortSignal): Promise<Collection>;
}
