// The account that pays fees, in the same token as everything else. It needs no nonce of its own.

import { LRUCache } from 'lru-cache';
import { type Address, type Hex, keccak256, toHex } from 'viem';
import { privateKeyToAddress } from 'viem/accounts';
import { least, totalOf, usdc } from '../../contracts/amount.js';
import { cached } from '../../platform/cached.js';
import { Unavailable } from '../../platform/errors.js';
import type { Relayer } from '../evm/chain.js';
import { tokenLogs, transfersIn } from '../evm/logs.js';
import type { EvmNode } from '../evm/node.js';
import { receiptOf, refusalIn, revertOf } from '../evm/node.js';
import { balanceOf } from '../evm/open.js';
import type { BookFee } from '../fees.js';
import { callDataOf, feeFor, isWhole, KINDS } from './transaction.js';

const READING_REUSE_MS = 1000;
const RESEND_MS = 3000;
/** The most that mppx's sponsors take, and five times the usual price. */
const MAX_GAS_PRICE = 100_000_000_000n;
/** Some hundreds of transfers. */
const LOW = usdc('2.00');
const LAMPORTS_PER_MICRO_SOL = 1000n;

export interface RelayerSettings {
  relayerKey: Buffer;
  usdPerSol: bigint;
  reserve: bigint;
  bookFee: BookFee;
}

export interface TempoRelayer extends Relayer {
  /** The most that a transaction which is signed now should bid for gas. */
  gasPrice(): Promise<bigint>;
}

export function createTempoRelayer(
  node: EvmNode,
  { relayerKey, usdPerSol, reserve, bookFee }: RelayerSettings,
): TempoRelayer {
  const address = privateKeyToAddress(toHex(relayerKey));
  const sent = new LRUCache<string, true>({ max: 10_000, ttl: RESEND_MS });
  const balance = (): Promise<bigint> => balanceOf(node, address);
  const inLamports = (amount: bigint): bigint => (amount * LAMPORTS_PER_MICRO_SOL) / usdPerSol;
  const gasPrice = cached(READING_REUSE_MS, async () => {
    const { baseFee } = await node.latest();
    if (baseFee > MAX_GAS_PRICE)
      throw new Unavailable('Gas on Tempo costs more than Purser pays, so work there waits');
    return least(2n * baseFee, MAX_GAS_PRICE);
  });

  return {
    address,
    balance,
    low: LOW,
    reserve,
    inLamports,
    gasPrice,

    requireGas: cached(READING_REUSE_MS, async () => {
      const [held, price] = await Promise.all([balance(), gasPrice()]);
      if (held < feeFor(KINDS.keyed.gas, price))
        throw new Unavailable(
          'The relayer is out of dollars: refill the account in PURSER_TEMPO_RELAYER, and work goes on by itself',
        );
    }),

    async relay({ id }, authorization) {
      const serializedTransaction = authorization.signature as Hex;
      if (sent.has(id) || (await receiptOf(node, keccak256(serializedTransaction)))) return;
      // One that reverts would cost a fee, and use up its nonce.
      if (
        await revertOf(node, {
          account: authorization.payer as Address,
          to: node.usdc,
          data: callDataOf(authorization),
        })
      )
        return;
      // No refusal is final: the logs say what was mined.
      await node.client
        .sendRawTransaction({ serializedTransaction })
        .catch((error) => refusalIn(error) ?? node.unavailable(error));
      sent.set(id, true);
    },

    // A seller can submit a transaction so that it reverts, which costs the fee too.
    async feeOf({ id: subject, orgId }, authorization) {
      const id = keccak256(authorization.signature as Hex);
      const receipt = isWhole(authorization) ? await receiptOf(node, id) : undefined;
      const amount = receipt
        ? totalOf(transfersIn(tokenLogs(node, receipt)).filter(({ payer }) => payer === address))
        : 0n;
      return async (tx) => {
        if (amount > 0n)
          await bookFee(tx, { id, orgId, subject, network: 'tempo', amount, lamports: inLamports(amount) });
      };
    },
  };
}
