import {
  type Address,
  erc20Abi,
  formatLog,
  getAbiItem,
  type Hex,
  isAddressEqual,
  type Log,
  numberToHex,
  pad,
  parseEventLogs,
  toEventSelector,
  zeroHash,
} from 'viem';
import { Unavailable } from '../../platform/errors.js';
import type { TransferLog } from './chain.js';
import { type EvmNode, isTooLarge, refusalIn } from './node.js';

const WIDEST_RANGE = 2000;
/** A narrowed range is tried wider again after this many answers. Each wider try that is refused doubles that, up to the most. */
const ANSWERS_TO_WIDEN = { least: 2, most: 256 };
const PRUNED = /prun|history (is )?(unavailable|not available)|no longer available/i;
/** Nodes take a thousand alternatives for a topic, or fewer. */
const ADDRESSES_PER_CALL = 500;

type Topics = Array<Hex | Hex[] | null>;

export const TRANSFER_TOPIC = toEventSelector(getAbiItem({ abi: erc20Abi, name: 'Transfer' }));

export function addressTopic(address: string): Hex {
  return pad(address.toLowerCase() as Address);
}

export interface LogReader {
  /** The token's logs that match any of the filters, in as many blocks from one end as the node allows. */
  read(
    filters: Topics[],
    blocks: { from: number; to: number; start: 'oldest' | 'newest' },
  ): Promise<{ logs: Log[]; from: number; to: number }>;
}

function matches({ topics }: Log, filter: Topics): boolean {
  return filter.every(
    (wanted, index) => wanted === null || [wanted].flat().some((topic) => topic === topics[index]),
  );
}

/** The node says that it no longer has a block. */
export class Pruned extends Unavailable {
  constructor({ title }: EvmNode, block: number) {
    super(`The ${title} RPC node no longer has block ${block}`);
  }
}

/** Anyone can fill one block with more transfers of nothing than a node lists as logs. Its receipts have no such cap. */
async function logsInReceipts(node: EvmNode, filters: Topics[], block: number): Promise<Log[]> {
  const { client, usdc, unavailable } = node;
  const receipts = await client.getBlockReceipts({ blockNumber: BigInt(block) }).catch((error) => {
    if (PRUNED.test(refusalIn(error) ?? '')) throw new Pruned(node, block);
    return unavailable(error);
  });
  return receipts
    .flatMap(({ logs }) => logs)
    .filter((log) => isAddressEqual(log.address, usdc) && filters.some((filter) => matches(log, filter)));
}

/** Providers allow from 5 to 10,000 blocks in one call, and each words its refusal differently. So any refusal narrows, but no
 * rate limit or lag. */
export function createLogReader(node: EvmNode): LogReader {
  const { client, usdc } = node;
  let range = WIDEST_RANGE;
  let [answers, answersToWiden, isTrial] = [0, ANSWERS_TO_WIDEN.least, false];

  function noteAnswer(): void {
    if (isTrial) answersToWiden = ANSWERS_TO_WIDEN.least;
    isTrial = range < WIDEST_RANGE && ++answers >= answersToWiden;
    if (isTrial) [range, answers] = [Math.min(2 * range, WIDEST_RANGE), 0];
  }

  function noteRefusal(span: number): void {
    if (isTrial) answersToWiden = Math.min(2 * answersToWiden, ANSWERS_TO_WIDEN.most);
    [range, answers, isTrial] = [Math.ceil(span / 2), 0, false];
  }
  return {
    async read(filters, blocks) {
      for (;;) {
        const span = Math.min(range, blocks.to - blocks.from + 1);
        const from = blocks.start === 'oldest' ? blocks.from : blocks.to - span + 1;
        const to = from + span - 1;
        try {
          const common = { address: usdc, fromBlock: numberToHex(from), toBlock: numberToHex(to) };
          const found = await Promise.all(
            filters.map((topics) =>
              client.request({ method: 'eth_getLogs', params: [{ ...common, topics }] }, { retryCount: 0 }),
            ),
          );
          if (span === range) noteAnswer();
          return {
            logs: found
              .flat()
              .filter(({ removed }) => !removed)
              .map((log) => formatLog(log)),
            from,
            to,
          };
        } catch (error) {
          const refusal = refusalIn(error);
          if (!refusal && !isTooLarge(error)) node.unavailable(error);
          if (PRUNED.test(refusal ?? '')) throw new Pruned(node, from);
          noteRefusal(span);
          if (span > 1) continue;
          const logs = await logsInReceipts(node, filters, from);
          // The trouble was this one block.
          range = WIDEST_RANGE;
          return { logs, from, to };
        }
      }
    },
  };
}

/** Each once and in order, and none with a nonce yet. The logs must be the token's own. */
export function transfersIn(logs: Log[]): TransferLog[] {
  const events = parseEventLogs({ abi: erc20Abi, eventName: 'Transfer', logs });
  return [...new Map(events.map((event) => [`${event.transactionHash}/${event.logIndex}`, event])).values()]
    .map(({ transactionHash: signature, blockNumber, logIndex, args }) => ({
      signature,
      slot: Number(blockNumber),
      logIndex,
      payer: args.from,
      payee: args.to,
      amount: args.value,
      nonce: undefined,
    }))
    .sort((a, b) => a.slot - b.slot || a.logIndex - b.logIndex);
}

export function tokenLogs({ usdc }: EvmNode, { logs }: { logs: Log[] }): Log[] {
  return logs.filter(({ address }) => isAddressEqual(address, usdc));
}

/** The transfers from and to the addresses, and the events of `alsoSent` whose first argument is one of them. */
export async function readTransferLogs(
  reader: LogReader,
  addresses: string[],
  { from, to }: Record<'from' | 'to', number>,
  alsoSent: Hex[] = [],
): Promise<{ logs: Log[]; upTo: number }> {
  const filters: Topics[] = [];
  for (let start = 0; start < addresses.length; start += ADDRESSES_PER_CALL) {
    const ours = addresses.slice(start, start + ADDRESSES_PER_CALL).map(addressTopic);
    filters.push([[TRANSFER_TOPIC, ...alsoSent], ours], [TRANSFER_TOPIC, null, ours]);
  }
  const found = await reader.read(filters, { from, to, start: 'oldest' });
  return { logs: found.logs, upTo: found.to };
}

/** The first block from `from` on whose logs the node still has, by bisection. It is taken to have `upTo`. */
export async function oldestBlock(reader: LogReader, from: number, upTo: number): Promise<number> {
  let [low, high] = [from, upTo];
  while (low < high) {
    const block = Math.floor((low + high) / 2);
    const isKept = await reader.read([[zeroHash]], { from: block, to: block, start: 'oldest' }).then(
      () => true,
      (error) => (error instanceof Pruned ? false : Promise.reject(error)),
    );
    [low, high] = isKept ? [low, block] : [block + 1, high];
  }
  return low;
}
