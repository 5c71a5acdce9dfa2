// What has become of an authorization. The token's `authorizationState` is also true after a cancellation, or after
// another transfer under the same nonce, so it only says whether there is a log to look for.

import {
  type Address,
  type Hex,
  isAddressEqual,
  type Log,
  type TransactionReceipt,
  TransactionReceiptNotFoundError,
} from 'viem';
import { Unavailable } from '../../platform/errors.js';
import type { Authorization, Fate } from '../evm.js';
import type { Landed } from '../network.js';
import { addressTopic, type LogReader, topicOf, transfersIn } from './logs.js';
import { type BaseNode, unavailable } from './node.js';
import { TOKEN } from './token.js';

export function receiptOf({ client }: BaseNode, hash: string): Promise<TransactionReceipt | undefined> {
  return client
    .getTransactionReceipt({ hash: hash as Hex })
    .catch((error) => (error instanceof TransactionReceiptNotFoundError ? undefined : unavailable(error)));
}

function landingIn(
  { usdc }: BaseNode,
  { logs }: TransactionReceipt,
  wanted: Authorization,
): Landed | undefined {
  const found = transfersIn(logs.filter(({ address }) => isAddressEqual(address, usdc))).find(
    ({ payer, payee, amount, nonce }) =>
      payer === wanted.payer && payee === wanted.payee && amount === wanted.amount && nonce === wanted.nonce,
  );
  return found && { signature: found.signature, slot: found.slot };
}

export async function paidIn(
  node: BaseNode,
  authorization: Authorization,
  hash: string,
): Promise<Landed | undefined> {
  const receipt = await receiptOf(node, hash);
  return receipt && landingIn(node, receipt, authorization);
}

/** From the newest block back, since the use is most often a moment ago. */
async function findUse(
  reader: LogReader,
  { payer, nonce }: Authorization,
  from: number,
  to: number,
): Promise<Log | undefined> {
  const topics = [
    [topicOf('AuthorizationUsed'), topicOf('AuthorizationCanceled')],
    addressTopic(payer),
    nonce as Hex,
  ];
  for (let end = to; end >= from; ) {
    const found = await reader.read([topics], { from, to: end, start: 'newest' });
    if (found.logs[0]) return found.logs[0];
    end = found.from - 1;
  }
  return undefined;
}

export async function fateOf(
  node: BaseNode,
  reader: LogReader,
  authorization: Authorization,
  fromBlock: number,
): Promise<Fate> {
  const { payer, nonce, validBefore } = authorization;
  const safe = await node.safe();
  const latest = await node.latest();
  // A nonce that is unused now was unused at `safe`, for which many nodes keep no state.
  const isUsed = await node.client
    .readContract({
      address: node.usdc,
      abi: TOKEN,
      functionName: 'authorizationState',
      args: [payer as Address, nonce as Hex],
      blockNumber: latest.number,
    })
    .catch(unavailable);
  const open: Fate = { status: 'open', block: Number(latest.number), isVoid: isUsed };
  if (!isUsed)
    return latest.number >= safe.number && safe.timestamp >= validBefore ? { status: 'unpaid' } : open;

  const use = await findUse(reader, authorization, fromBlock, Number(latest.number));
  const receipt = use?.transactionHash ? await receiptOf(node, use.transactionHash) : undefined;
  if (!receipt)
    throw new Unavailable(`The Base RPC node says that nonce ${nonce} is used, and does not show where`);
  const isSafe = receipt.blockNumber <= safe.number;
  const landed = landingIn(node, receipt, authorization);
  if (landed) return { status: 'paid', isSafe, ...landed };
  return isSafe ? { status: 'unpaid' } : open;
}
