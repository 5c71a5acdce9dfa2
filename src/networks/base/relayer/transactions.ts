// The transactions under one nonce of the relayer. Each is stored before it is sent.

import { type Hex, keccak256, type TransactionReceipt } from 'viem';
import type { PrivateKeyAccount } from 'viem/accounts';
import { greatest, least } from '../../../contracts/amount.js';
import { type Database, sql } from '../../../platform/db/database.js';
import { Unavailable } from '../../../platform/errors.js';
import { type EvmNode, receiptOf, refusalIn } from '../../evm/node.js';
import type { BookFee } from '../../fees.js';
import { gasFor, unavailable } from '../token.js';

const PLAIN_GAS = 21_000n;

/** Wei a unit of gas. */
export interface GasPrice {
  max_fee: bigint;
  tip: bigint;
}

export interface Relay {
  nonce: bigint;
  /** Null where the nonce only has to be used up. */
  data: Hex | null;
}

export interface Attempt extends GasPrice {
  attempt: number;
  hash: Hex;
  bytes: Hex;
}

export interface RelayerParts {
  db: Database;
  node: EvmNode;
  account: PrivateKeyAccount;
  chainId: number;
  /** The most that a unit of gas may cost, in wei. */
  maxGasPrice: bigint;
  /** What a billion wei count as in a fee budget. */
  lamportsPerGwei: bigint;
  /** In wei. */
  reserve: bigint;
  bookFee: BookFee;
}

export class OutOfEth extends Unavailable {
  constructor() {
    super('The relayer is out of ETH: refill the account in PURSER_BASE_RELAYER, and work goes on by itself');
  }
}

export function attemptsOf({ db, account }: RelayerParts, nonce: bigint): Promise<Attempt[]> {
  return db.rows<Attempt>(sql`
    select * from relay_transactions where relayer = ${account.address} and nonce = ${nonce} order by attempt`);
}

export function minedCount({ node, account }: RelayerParts): Promise<bigint> {
  return node.client.getTransactionCount({ address: account.address }).then(BigInt, unavailable);
}

export async function receiptAt(parts: RelayerParts, nonce: bigint): Promise<TransactionReceipt | undefined> {
  const attempts = await attemptsOf(parts, nonce);
  return (await Promise.all(attempts.map(({ hash }) => receiptOf(parts.node, hash)))).find(Boolean);
}

/** Returns the node's refusal, unless that is for lack of ETH. None is final: the nonce's count says what was mined. */
export async function send({ node }: RelayerParts, { bytes }: Attempt): Promise<string | undefined> {
  try {
    await node.client.sendRawTransaction({ serializedTransaction: bytes });
    return undefined;
  } catch (error) {
    const refusal = refusalIn(error) ?? unavailable(error);
    if (/insufficient funds/i.test(refusal)) throw new OutOfEth();
    return refusal;
  }
}

/** A node takes a replacement for 10% more on both fields. Undefined if that is past the cap. */
export function raised({ maxGasPrice }: RelayerParts, last: GasPrice, going: GasPrice): GasPrice | undefined {
  const more = (wei: bigint): bigint => wei + wei / 8n + 1n;
  if (more(last.max_fee) > maxGasPrice) return undefined;
  const max_fee = greatest(more(last.max_fee), going.max_fee);
  return { max_fee, tip: least(greatest(more(last.tip), going.tip), max_fee) };
}

/** Of workers that race for an attempt, the one that stores it sends it. */
export async function signAndSend(
  parts: RelayerParts,
  { nonce, data }: Relay,
  attempt: number,
  price: GasPrice,
): Promise<void> {
  const { db, node, account, chainId } = parts;
  const call = data ? { to: node.usdc, data, gas: gasFor(data) } : { to: account.address, gas: PLAIN_GAS };
  const fees = { maxFeePerGas: price.max_fee, maxPriorityFeePerGas: price.tip };
  const bytes = await account.signTransaction({
    type: 'eip1559',
    chainId,
    nonce: Number(nonce),
    ...call,
    ...fees,
  });
  const hash = keccak256(bytes);
  const isStored = await db.run(sql`
    insert into relay_transactions (relayer, nonce, attempt, hash, bytes, max_fee, tip)
    values (${account.address}, ${nonce}, ${attempt}, ${hash}, ${bytes}, ${price.max_fee}, ${price.tip}) on conflict do nothing`);
  if (isStored) await send(parts, { ...price, attempt, hash, bytes });
}
