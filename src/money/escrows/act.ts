import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { keylessActor } from '../../contracts/schemas/activity.js';
import {
  type Acted,
  type EscrowAction,
  notOpen,
  type Objection,
  type QueuedSignal,
} from '../../contracts/workflows/escrow.js';
import type { Program } from '../../networks/solana/program/index.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { ownerOf } from '../orgs/keys.js';
import type { Services } from '../services.js';
import { readChainId } from '../wallets/store.js';
import { type EscrowEntry, entryOf, followChain, statusOn } from './follow.js';
import { answerRequest, insertRequest, readRequest } from './requests.js';
import { EXPIRED, objectionTo } from './rules.js';
import { type EscrowRow, readEscrow } from './store.js';
import { watchEscrow } from './watch.js';

/** The organisation's key owns both wallets and is the arbiter, so the routes' roles decide who may ask. */
function instructionFor(
  program: Program,
  action: EscrowAction,
  escrow: EscrowRow,
  {
    owner,
    rentPayer,
    ...parties
  }: Record<'owner' | 'rentPayer', PublicKey> & Record<'agentId' | 'receiverAgentId', string>,
): TransactionInstruction {
  const open = { ...parties, sequence: escrow.sequence ?? 0n, rentPayer };
  if (action.name === 'dispute') return program.disputeEscrow({ ...open, authority: owner });
  if (action.name === 'resolve')
    return program.resolveEscrow({ ...open, arbiter: owner, outcome: action.outcome });
  const proof = typeof action.proof === 'string' ? Buffer.from(action.proof) : null;
  return program.releaseEscrow({ ...open, authority: owner, proof });
}

function objectionOn(
  entry: EscrowEntry,
  escrow: EscrowRow,
  action: EscrowAction,
  now: number,
): Objection | undefined {
  if (entry.kind === 'escrow' && now >= entry.deadline) return EXPIRED;
  return objectionTo(action, { ...escrow, status: statusOn(entry) });
}

async function hasBegun(db: Queryable, operationId: string): Promise<boolean> {
  return (await db.run(sql`select from chain_transactions where operation_id = ${operationId}`)) > 0;
}

/**
 * Carries out a release, a dispute or a resolution, once for its key. Answers why it was turned down, if it was.
 * What can be foreseen is turned down without a fee; the chain settles every race.
 */
async function carryOut(
  services: Services,
  escrowId: string,
  { key, action }: QueuedSignal,
  signal: AbortSignal,
): Promise<Objection | null> {
  const { db, chain } = services;
  const escrow = await readEscrow(db, escrowId);
  if (escrow.address === null) return notOpen(escrow.status);
  const id = `${escrowId}/${action.name}/${key}`;
  const [entry, now] = await Promise.all([entryOf(chain, escrow), chain.now()]);
  const foreseen = objectionOn(entry, escrow, action, now);
  // A repeated activity finds its own work done, which is no reason to turn it down.
  if (foreseen && !(await hasBegun(db, id))) return foreseen;

  const owner = await ownerOf(services, escrow.org_id);
  const rentPayer = entry.kind === 'escrow' ? entry.rentPayer : chain.feePayer.publicKey;
  const instruction = instructionFor(chain.program, action, escrow, {
    owner: owner.publicKey,
    rentPayer,
    agentId: await readChainId(db, escrow.wallet_id),
    receiverAgentId: await readChainId(db, escrow.to_wallet_id),
  });
  // It declares no `books`: the deposit scan leaves out what any closed vault pays to either side.
  const execution = await chain.execute({
    id,
    orgId: escrow.org_id,
    instructions: [instruction],
    signers: [owner],
    signal,
  });
  const after = await entryOf(chain, escrow);
  if (execution.status === 'confirmed') {
    await followChain(services, escrow, after, { ...execution, request: await readRequest(services, key) });
    return null;
  }
  const cause = execution.status === 'refused' ? execution.reason : execution.status;
  if (cause === 'EscrowExpired') return EXPIRED;
  const refusal: Objection = {
    code: 'chain_refused',
    message: `The chain refused it: ${cause}. Nothing moved.`,
  };
  return objectionTo(action, { ...escrow, status: statusOn(after) }) ?? refusal;
}

/** Acts on a stored request and answers it. A step that runs again gives the answer that it gave before. */
export async function actOnRequest(
  services: Services,
  { escrowId, requestId }: { escrowId: string; requestId: string },
  signal: AbortSignal,
): Promise<Acted> {
  const { action, is_answered, objection: earlier } = await readRequest(services, requestId);
  const objection = is_answered
    ? earlier
    : await carryOut(services, escrowId, { key: requestId, action }, signal);
  const progress = await watchEscrow(services, escrowId, signal);
  const request = await answerRequest(services, escrowId, requestId, objection);
  return { objection, progress: { ...progress, request } };
}

/** A signal is stored like a request, and from then on is one. */
export async function actOnSignal(
  services: Services,
  { escrowId, ...queued }: { escrowId: string } & QueuedSignal,
  signal: AbortSignal,
): Promise<Acted> {
  await insertRequest(services, services.db, escrowId, queued, keylessActor('signal'));
  return actOnRequest(services, { escrowId, requestId: queued.key }, signal);
}
