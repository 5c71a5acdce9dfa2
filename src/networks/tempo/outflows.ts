// What has left an address, and under which memo. Only `Transfer` events count: anyone can cause a memo's event for an
// amount of zero, and a payee's policy can divert money without one. The memo is read from the payer's own transaction.

import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { type Hex, isAddressEqual, keccak256, type Log } from 'viem';
import { Unavailable } from '../../platform/errors.js';
import type { Authorization, EvmChain, TransferLog } from '../evm/chain.js';
import type { LogReader } from '../evm/logs.js';
import { addressTopic, readTransferLogs, TRANSFER_TOPIC, tokenLogs, transfersIn } from '../evm/logs.js';
import type { EvmNode } from '../evm/node.js';
import { receiptOf } from '../evm/node.js';
import type { Landed } from '../rail.js';
import { isWhole, transferIn } from './transaction.js';

const LOOKS_AT_ONCE = 5;

interface TempoTransaction {
  from: Hex;
  calls?: Array<{ input: Hex }>;
}

export type Outflows = Pick<EvmChain, 'transfers' | 'paidIn' | 'statusOf'>;

export function createOutflows(node: EvmNode, reader: LogReader): Outflows {
  const inTurn = pLimit(LOOKS_AT_ONCE);
  const transactions = new LRUCache<string, { from: Hex; transfer: ReturnType<typeof transferIn> }>({
    max: 20_000,
    ignoreFetchAbort: true,
    async fetchMethod(hash) {
      const read = (): Promise<unknown> =>
        node.client.request({ method: 'eth_getTransactionByHash', params: [hash as Hex] });
      const found = (await inTurn(read).catch(node.unavailable)) as TempoTransaction | null;
      if (!found)
        throw new Unavailable(`The Tempo RPC node has the logs of ${hash}, and not the transaction`);
      const [call, another] = found.calls ?? [];
      return { from: found.from, transfer: call && !another ? transferIn(call.input) : undefined };
    },
  });

  /** Its payee is then the one that was named, wherever the money went. */
  async function withMemo(log: TransferLog): Promise<TransferLog> {
    const { from, transfer } = await transactions.forceFetch(log.signature);
    return isAddressEqual(from, log.payer as Hex) ? { ...log, ...transfer } : log;
  }

  async function landingAmong(logs: Log[], { payer, nonce }: Authorization): Promise<Landed | undefined> {
    const outflows = transfersIn(logs).filter((log) => log.payer === payer && log.amount > 0n);
    const found = (await Promise.all(outflows.map(withMemo))).find((log) => log.nonce === nonce);
    return found && { signature: found.signature, slot: found.slot };
  }

  async function paidIn(authorization: Authorization, hash: string): Promise<Landed | undefined> {
    const receipt = await receiptOf(node, hash);
    return receipt && landingAmong(tokenLogs(node, receipt), authorization);
  }

  return {
    paidIn,

    async transfers(addresses, from, to) {
      const ours = new Set(addresses);
      const { logs, upTo } = await readTransferLogs(reader, addresses, { from, to });
      const named = transfersIn(logs).map((log) =>
        ours.has(log.payer) && log.amount > 0n ? withMemo(log) : log,
      );
      return { logs: await Promise.all(named), upTo };
    },

    async statusOf(authorization, { fromBlock, hashes = [], onProgress }) {
      const { payer, signature, validBefore } = authorization;
      const safe = await node.safe();
      const block = Number(safe.number);
      for (const hash of new Set([
        ...hashes,
        ...(isWhole(authorization) ? [keccak256(signature as Hex)] : []),
      ])) {
        const landed = await paidIn(authorization, hash);
        if (landed) return { status: 'paid', isSafe: landed.slot <= block, ...landed };
      }
      for (let from = fromBlock; from <= block; ) {
        const { logs, to } = await reader.read([[TRANSFER_TOPIC, addressTopic(payer)]], {
          from,
          to: block,
          start: 'oldest',
        });
        const landed = await landingAmong(logs, authorization);
        if (landed) return { status: 'paid', isSafe: true, ...landed };
        from = to + 1;
        // The newest blocks are read again each time, since a backend that lags may have lacked them.
        if (from <= block) await onProgress?.(from);
      }
      return safe.timestamp >= validBefore ? { status: 'unpaid' } : { status: 'open', block, isVoid: false };
    },
  };
}
