// Escrows between two wallets. Only the lock declares `books`: the watcher leaves out what any closed vault pays.

import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { amount } from '../../../contracts/schemas/fields.js';
import type { ChainAction, EscrowStatus, QueuedSignal } from '../../../contracts/workflows/escrow.js';
import { sql } from '../../../platform/db/database.js';
import { type EscrowRow, referenceOf } from '../../../store/spends.js';
import type { EscrowResult, EscrowState, Escrows } from '../../notary.js';
import type { Outcome, Sending } from '../../rail.js';
import type { Chain } from '../chain.js';
import type { Execution } from '../node/execute.js';
import { decodeLedgerEntry, type LedgerEntry } from '../program/index.js';
import { ownerOf } from '../signer.js';
import type { Solana, Sources } from '../solana.js';
import { chainIdOf, readChainId } from '../wallets/addresses.js';
import { syncWallet } from '../wallets/sync.js';
import { MAX_DROPS, refusedAs } from './failures.js';
import { closingOf, disputeOf } from './landings.js';
import { openedAt, recordedSettlement, writeRecord } from './records.js';

/** An escrow as the chain holds it: open, or become its record. */
type EscrowEntry = Exclude<LedgerEntry, { kind: 'hold' }>;

export function statusOn(entry: EscrowEntry): EscrowStatus {
  if (entry.kind === 'escrow') return entry.isDisputed ? 'disputed' : 'locked';
  return ({ settled: 'released', refunded: 'refunded', violation: 'blocked' } as const)[entry.outcome];
}

async function entryOf(chain: Chain, escrow: EscrowRow): Promise<EscrowEntry> {
  const { id, address } = escrow;
  const entry = address && decodeLedgerEntry((await chain.account(new PublicKey(address)))?.data);
  if (!entry || entry.kind === 'hold' || entry.reference !== referenceOf(escrow))
    throw new Error(`The chain does not show ${id}`);
  return entry;
}

/** For a change that is found on the chain: a stranger's, or one of ours whose worker died before booking it. */
async function findCause(
  sources: Sources,
  { id, address, vault_address }: EscrowRow,
  entry: EscrowEntry,
): ReturnType<EscrowState['findCause']> {
  const found =
    entry.kind === 'escrow'
      ? await disputeOf(sources, new PublicKey(address ?? ''), entry)
      : await closingOf(sources, new PublicKey(vault_address ?? ''));
  if (!found) throw new Error(`The node does not list what changed ${id} yet`);
  const { signature, slot } = found;
  const ours = await sources.db.first<{ operation_id: string }>(
    sql`select operation_id from chain_transactions where signature = ${signature}`,
  );
  const [, name, requestId] = ours?.operation_id.split('/') ?? [];
  return { signature, slot, ...(['dispute', 'resolve', 'concede'].includes(name ?? '') && { requestId }) };
}

async function lock(solana: Solana, escrow: EscrowRow, { lastLook, signal }: Sending): Promise<Outcome> {
  const { amount: paid, timeout_seconds: timeoutSeconds, proof_hash } = escrow;
  const receiverAgentId = chainIdOf(await syncWallet(solana, escrow.to_wallet_id, signal));
  const proofHash = proof_hash === null ? null : Buffer.from(proof_hash, 'hex');
  const result = await writeRecord(solana, escrow, {
    name: 'lock',
    instructions: (terms) => [
      solana.chain.program.createEscrow({
        ...terms,
        receiverAgentId,
        arbiter: terms.owner,
        timeoutSeconds,
        proofHash,
      }),
    ],
    locksFunds: true,
    maxDrops: MAX_DROPS,
    lastLook,
    signal,
  });
  if (result.status !== 'written') return refusedAs(result);
  return recordedSettlement(result, { paid, at: await openedAt(solana, result) });
}

function operationOf({ id }: EscrowRow, { action, key }: QueuedSignal): string {
  return `${id}/${action.name}/${key}`;
}

function resultOf(execution: Execution): EscrowResult {
  if (execution.status === 'confirmed') return execution;
  const reason = execution.status === 'refused' ? execution.reason : execution.status;
  return { status: reason === 'EscrowExpired' ? 'expired' : 'refused', reason };
}

async function partiesOf(
  { db, chain }: Sources,
  escrow: EscrowRow,
): Promise<{ agentId: string; sequence: bigint; rentPayer: PublicKey; isDisputed: boolean }> {
  const entry = await entryOf(chain, escrow);
  const rentPayer = entry.kind === 'escrow' ? entry.rentPayer : chain.feePayer.publicKey;
  return {
    agentId: await readChainId(db, escrow.wallet_id),
    sequence: entry.sequence,
    rentPayer,
    isDisputed: statusOn(entry) === 'disputed',
  };
}

/** The organisation's key owns both wallets and is the arbiter, so the routes' roles decide who may ask. */
async function act(
  solana: Solana,
  escrow: EscrowRow,
  request: QueuedSignal<ChainAction>,
  signal: AbortSignal,
): Promise<EscrowResult> {
  const { db, chain } = solana;
  const { program } = chain;
  const { action } = request;
  const owner = await ownerOf(solana, escrow.org_id);
  const open = {
    ...(await partiesOf(solana, escrow)),
    receiverAgentId: await readChainId(db, escrow.to_wallet_id),
  };

  const [authority, arbiter] = [owner.publicKey, owner.publicKey];
  const dispute = program.disputeEscrow({ ...open, authority });

  function instructions(): TransactionInstruction[] {
    switch (action.name) {
      case 'dispute':
        return [dispute];
      case 'release':
        return [
          program.releaseEscrow({
            ...open,
            authority,
            proof: typeof action.proof === 'string' ? Buffer.from(action.proof) : null,
          }),
        ];
      case 'resolve':
        return action.outcome === 'split'
          ? [program.splitEscrow({ ...open, arbiter, amount: amount.parse(action.amount) })]
          : [program.resolveEscrow({ ...open, arbiter, outcome: action.outcome })];
      case 'concede': {
        // The program refunds early only in a dispute, so one is opened and ended together.
        const outcome = action.party === 'sender' ? 'release' : 'refund';
        return [...(open.isDisputed ? [] : [dispute]), program.resolveEscrow({ ...open, arbiter, outcome })];
      }
    }
  }
  const id = operationOf(escrow, request);
  return resultOf(
    await chain.execute({
      id,
      orgId: escrow.org_id,
      instructions: instructions(),
      signers: [owner],
      signal,
    }),
  );
}

export function escrowRail(solana: Solana): Escrows {
  const { db, chain } = solana;
  return {
    via: null,
    pocket: 'available',
    sequenced: 'at_check',
    accepts: () => true,
    submit: (escrow, sending) => lock(solana, escrow, sending),
    async read(escrow) {
      const entry = await entryOf(chain, escrow);
      return {
        status: statusOn(entry),
        ...(entry.kind === 'escrow' ? { deadline: entry.deadline } : { released: entry.amountUsdc }),
        findCause: () => findCause(solana, escrow, entry),
      };
    },
    hasBegun: async (escrow, request) =>
      (await db.run(
        sql`select from chain_transactions where operation_id = ${operationOf(escrow, request)}`,
      )) > 0,
    canSplit: () => chain.supports('split_escrow'),
    act: (...given) => act(solana, ...given),
    async refund(escrow, attempt, signal) {
      const instructions = [chain.program.refundEscrow(await partiesOf(solana, escrow))];
      return resultOf(
        await chain.execute({
          id: `${escrow.id}/refund/${attempt}`,
          orgId: escrow.org_id,
          instructions,
          signers: [],
          signal,
        }),
      );
    },
  };
}
