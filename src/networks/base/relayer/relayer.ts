// The account that pays gas. All workers share it, so its nonces are allotted in Postgres.

import { least } from '../../../contracts/amount.js';
import { cached } from '../../../platform/cached.js';
import { lockOn, sql } from '../../../platform/db/database.js';
import type { Authorization, Subject } from '../../evm/chain.js';
import type { BaseRelayer, TokenCall } from '../chain.js';
import { callDataOf, simulate, TRANSFER_GAS, unavailable } from '../token.js';
import { bookMinedGas, gasOf, inLamports } from './gas.js';
import {
  attemptsOf,
  type GasPrice,
  minedCount,
  OutOfEth,
  type Relay,
  type RelayerParts,
  raised,
  receiptAt,
  send,
  signAndSend,
} from './transactions.js';

const READING_REUSE_MS = 1000;
const OVERDUE_SECONDS = 3;
/** How often one of our own authorizations is mined without effect before it is left to expire. */
const MAX_ROUNDS = 5;
/** How long a receipt may lag the count of mined transactions, as among a provider's backends. */
const RECEIPT_LAG_SECONDS = 5;

const RELAYS_AT_ONCE = 100;
const USUAL_GAS = 90_000n;

/** Some thousands of transfers at a usual price. */
const LOW_WEI = 10n ** 15n;

interface Round {
  relayer: string;
  nonce: bigint;
  round: number;
  /** Whether it was last sent so long ago that its receipt would be there. */
  is_overdue: boolean;
}

function callOf(authorization: Authorization): TokenCall {
  return { data: callDataOf(authorization), expiresAt: authorization.validBefore };
}

/** A transaction waits for all before it, so only the first in line, and those priced too low, bid more. */
async function push(parts: RelayerParts, going: () => Promise<GasPrice>): Promise<void> {
  const { db, account, node } = parts;
  const mined = await minedCount(parts);
  // After a reorg or a restore a nonce can lie open that has no row.
  await db.run(sql`
    insert into relays (relayer, nonce, sent_at) select ${account.address}, nonce, '-infinity' from generate_series(${mined}::bigint,
      least(${mined}::bigint + ${RELAYS_AT_ONCE}, (select coalesce(max(nonce), -1) from relays where relayer = ${account.address}))) nonce
    on conflict do nothing`);
  const overdue = await db.rows<Relay & { expires_at: string | null }>(sql`
    with taken as (
      update relays set sent_at = now()
      where relayer = ${account.address} and nonce between ${mined} and ${mined + BigInt(RELAYS_AT_ONCE)}
        and sent_at < now() - make_interval(secs => ${OVERDUE_SECONDS})
      returning nonce, data, expires_at
    ) select * from taken order by nonce`);
  if (overdue.length === 0) return;
  const [price, { timestamp, baseFee }] = await Promise.all([going(), node.latest()]);
  for (const { nonce, data, expires_at } of overdue) {
    const relay = { nonce, data: BigInt(expires_at ?? 0) > timestamp ? data : null };
    const last = (await attemptsOf(parts, nonce)).at(-1);
    const refusal = last && (await send(parts, last));
    // One that the node took as new had been lost, and gets another chance at its price.
    const isOutbid = last && (last.max_fee < baseFee || (nonce === mined && refusal !== undefined));
    const next = last ? isOutbid && raised(parts, last, price) : price;
    if (next) await signAndSend(parts, relay, (last?.attempt ?? 0) + 1, next);
  }
}

export function createRelayer(parts: RelayerParts): BaseRelayer {
  const { db, node, account, maxGasPrice, reserve } = parts;
  const { address } = account;
  const balance = (): Promise<bigint> => node.client.getBalance({ address }).catch(unavailable);
  const going = cached(READING_REUSE_MS, async () => {
    const [{ baseFee }, tip] = await Promise.all([
      node.latest(),
      node.client.estimateMaxPriorityFeePerGas().catch(unavailable),
    ]);
    const max_fee = least(2n * baseFee + tip, maxGasPrice);
    return { max_fee, tip: least(tip, max_fee), expected: baseFee + tip };
  });
  const pushNow = cached(READING_REUSE_MS / 2, () => push(parts, going));

  function allot(
    subject: Subject,
    round: number,
    call: TokenCall,
    mined: bigint,
  ): Promise<Relay | undefined> {
    return db.transaction((tx) => {
      tx.write(lockOn(`relayer/${address}`));
      return tx.first<Relay>(sql`
        insert into relays (relayer, nonce, subject, round, org_id, data, expires_at)
        select ${address}, greatest(max(nonce) + 1, ${mined}), ${subject.id}, ${round}, ${subject.orgId}, ${call.data}, ${call.expiresAt}
        from relays where relayer = ${address} on conflict (subject, round) do nothing returning nonce, data`);
    });
  }

  function lastRound({ id }: Subject): Promise<Round | undefined> {
    return db.first<Round>(
      sql`
      select relayer, nonce, round, sent_at < now() - make_interval(secs => ${RECEIPT_LAG_SECONDS}) as is_overdue
      from relays where subject = ${id} order by round desc limit 1`,
    );
  }

  async function startRound(subject: Subject, round: number, call: TokenCall, mined: bigint): Promise<void> {
    const [relay, price] = await Promise.all([allot(subject, round, call, mined), going()]);
    if (relay) await signAndSend(parts, relay, 1, price);
  }

  async function relayCall(subject: Subject, call: TokenCall): Promise<void> {
    const [mined, last] = await Promise.all([minedCount(parts), lastRound(subject)]);
    if (last?.relayer === address && last.nonce >= mined) return pushNow();
    if (last?.relayer === address) {
      // A backend that lags would let the simulation pass although this has paid.
      const receipt = await receiptAt(parts, last.nonce);
      if (receipt ? receipt.logs.length > 0 : !last.is_overdue) return;
    }
    const round = (last?.round ?? 0) + 1;
    if (round > MAX_ROUNDS || (await simulate(node, address, call.data))) return;
    await startRound(subject, round, call, mined);
  }

  return {
    address,
    balance,
    low: LOW_WEI,
    reserve,
    inLamports: (wei) => inLamports(parts, wei),
    requireGas: cached(READING_REUSE_MS, async () => {
      const [wei, { max_fee }] = await Promise.all([balance(), going()]);
      if (wei < TRANSFER_GAS * max_fee) throw new OutOfEth();
    }),
    relay: (subject, authorization) => relayCall(subject, callOf(authorization)),
    relayCall,
    async relayOnce(subject, authorization) {
      const [mined, last] = await Promise.all([minedCount(parts), lastRound(subject)]);
      if (last?.relayer === address && last.nonce < mined) {
        const receipt = await receiptAt(parts, last.nonce);
        return receipt?.status === 'reverted' ? Number(receipt.blockNumber) : undefined;
      }
      if (last?.relayer === address) await pushNow();
      else await startRound(subject, (last?.round ?? 0) + 1, callOf(authorization), mined);
      return undefined;
    },
    async isIdle() {
      const pending = await node.client
        .getTransactionCount({ address, blockTag: 'pending' })
        .catch(unavailable);
      return pending <= (await minedCount(parts));
    },

    flush: () => bookMinedGas(parts).then(pushNow),
    feeOf: (subject) => gasOf(parts, subject),
    async hashesOf(subjectId) {
      const rows = await db.rows<{ hash: string }>(sql`
        select hash from relays join relay_transactions using (relayer, nonce) where subject = ${subjectId} order by round desc, attempt desc`);
      return rows.map(({ hash }) => hash);
    },
    expectedLamports: async () => inLamports(parts, USUAL_GAS * (await going()).expected),
  };
}
