// What Base has beyond any EVM chain. USDC moves on it by EIP-3009 authorizations, or by usage through Permit2.

import type { Hex } from 'viem';
import type { Authorization, Evm, EvmChain, Relayer, Subject } from '../evm/chain.js';
import type { EvmNode } from '../evm/node.js';
import type { EvmMarket } from '../network.js';

export const WEI_PER_GWEI = 1_000_000_000n;

/** A call of the token that anyone may make, until a Unix time. */
export interface TokenCall {
  data: Hex;
  expiresAt: bigint;
}

export interface BaseRelayer extends Relayer {
  /** As `relay`, for any call of the token. */
  relayCall(subject: Subject, call: TokenCall): Promise<void>;
  /**
   * A stranger's authorization can pass every simulation and revert in every block, so it gets one transaction. Returns
   * the block in which that reverted, once it has.
   */
  relayOnce(subject: Subject, authorization: Authorization): Promise<number | undefined>;
  /** Sends again what is overdue, fills gaps in the nonces, and books the gas of what was mined. */
  flush(): Promise<void>;
  /** About what one relay costs now, in the fee budget's lamports. */
  expectedLamports(): Promise<bigint>;
}

export interface BaseChain extends EvmChain {
  readonly node: EvmNode;
  readonly market: EvmMarket;
  readonly relayer: BaseRelayer;
  /** Why the token would refuse the authorization from our relayer now, if it would. */
  simulate(authorization: Authorization): Promise<string | undefined>;
  isContract(address: string): Promise<boolean>;
}

export type Base = Evm<BaseChain>;
