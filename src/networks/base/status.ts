// What has become of an authorization. The token's `authorizationState` is also true after a cancellation, or after
// another transfer under the same nonce, so it only says whether there is a log to look for.

import type { Address, Hex, Log, TransactionReceipt } from 'viem';
import { Unavailable } from '../../platform/errors.js';
import type { Authorization, AuthorizationStatus, Search } from '../evm/chain.js';
import { addressTopic, type LogReader, tokenLogs } from '../evm/logs.js';
import { type EvmNode, receiptOf } from '../evm/node.js';
import type { Landed } from '../rail.js';
import { authorizedTransfers, TOKEN, topicOf, unavailable } from './token.js';

const LAG_SECONDS = 10n;

/** A ceiling's transfer has no nonce beside it. */
function landingIn(node: EvmNode, receipt: TransactionReceipt, wanted: Authorization): Landed | undefined {
  const wantedNonce = wanted.isCeiling ? undefined : wanted.nonce;
  const found = authorizedTransfers(tokenLogs(node, receipt)).find(
    ({ payer, payee, amount, nonce }) =>
      payer === wanted.payer && payee === wanted.payee && amount === wanted.amount && nonce === wantedNonce,
  );
  return found && { signature: found.signature, slot: found.slot };
}

export async function paidIn(
  node: EvmNode,
  authorization: Authorization,
  hash: string,
): Promise<Landed | undefined> {
  const receipt = await receiptOf(node, hash);
  return receipt && landingIn(node, receipt, authorization);
}

/** The newest blocks come first, since the use is most often a moment ago. The rest is read oldest first, and once. */
async function findUse(
  reader: LogReader,
  { payer, nonce }: Authorization,
  { fromBlock, onProgress }: Search,
  { safe, latest }: Record<'safe' | 'latest', number>,
): Promise<Log | undefined> {
  const filters = [
    [[topicOf('AuthorizationUsed'), topicOf('AuthorizationCanceled')], addressTopic(payer), nonce as Hex],
  ];
  if (fromBlock > latest) return undefined;
  let found = await reader.read(filters, { from: fromBlock, to: latest, start: 'newest' });
  const to = found.from - 1;
  for (let from = fromBlock; !found.logs[0] && from <= to; from = found.to + 1) {
    found = await reader.read(filters, { from, to, start: 'oldest' });
    if (!found.logs[0] && found.to <= safe) await onProgress?.(found.to + 1);
  }
  return found.logs[0];
}

export async function statusOf(
  node: EvmNode,
  reader: LogReader,
  authorization: Authorization,
  search: Search,
): Promise<AuthorizationStatus> {
  const { payer, nonce, validBefore } = authorization;
  const safe = await node.safe();
  for (const hash of search.hashes ?? []) {
    const landed = await paidIn(node, authorization, hash);
    if (landed) return { status: 'paid', isSafe: landed.slot <= safe.number, ...landed };
  }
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
  const open: AuthorizationStatus = { status: 'open', block: Number(latest.number), isVoid: isUsed };
  if (!isUsed)
    return latest.number >= safe.number && safe.timestamp >= validBefore ? { status: 'unpaid' } : open;

  const use = await findUse(reader, authorization, search, {
    safe: Number(safe.number),
    latest: Number(latest.number),
  });
  const receipt = use?.transactionHash ? await receiptOf(node, use.transactionHash) : undefined;
  // Another backend may not have the block yet. After the authorization's end that cannot be the cause for long.
  if (!receipt && latest.timestamp < validBefore + LAG_SECONDS) return { ...open, isVoid: false };
  if (!receipt)
    throw new Unavailable(`The Base RPC node says that nonce ${nonce} is used, and does not show where`);
  const isSafe = receipt.blockNumber <= safe.number;
  const landed = landingIn(node, receipt, authorization);
  if (landed) return { status: 'paid', isSafe, ...landed };
  return isSafe ? { status: 'unpaid' } : open;
}
