import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import { Unavailable } from '../../../platform/errors.js';
import { readOrg } from '../../../store/orgs.js';
import { waitForReconcile } from '../../../store/out-of-sync.js';
import { ageOf, wasRestoredLately } from '../../../store/restores.js';
import type { TransferRow } from '../../../store/transfers.js';
import { readWallet, type WalletRow } from '../../../store/wallets.js';
import type { Network } from '../../network.js';
import type { Chain } from '../chain.js';
import { makeRoom } from '../ledger/advance.js';
import type { Operation } from '../node/execute.js';
import { labelled } from '../node/label.js';
import { isShortOfFunds } from '../node/submit.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  transferCheckedInstruction,
} from '../program/index.js';
import { ownerOf } from '../signer.js';
import type { Solana } from '../solana.js';
import { chainIdOf, treasuryOf } from '../wallets/addresses.js';
import { isChainQuiet, waitForQuiet } from '../wallets/compare.js';
import { syncWallet } from '../wallets/sync.js';
import { noticeDepositsOf, scan } from '../watcher/notice.js';
import { settlementOfTransfer } from '../watcher/transfers.js';
import { unreadOf } from '../watcher/unread.js';
import type { Watched } from '../watcher/watched.js';
import { refusedAs } from './failures.js';

// Fundings and withdrawals.

const TREASURY_SHORT: Failure = {
  code: 'insufficient_funds',
  message: 'The treasury holds less than the amount.',
};

/** `agentId` is null for a withdrawal from the treasury. */
function operationOf(
  { program, feePayer }: Chain,
  transfer: TransferRow,
  agentId: string | null,
  owner: PublicKey,
  checksPayee: boolean,
): Pick<Operation, 'instructions' | 'books' | 'creates'> {
  const { amount } = transfer;
  const mint = program.usdcMint;
  const treasury = associatedTokenAddress(owner, mint);
  const fromTreasury = (destination: PublicKey): TransactionInstruction[] =>
    labelled(
      transferCheckedInstruction({ source: treasury, destination, authority: owner, mint, amount }),
      transfer.id,
      transfer.chain_memo,
    );
  if (agentId === null) {
    const payee = new PublicKey(transfer.recipient ?? owner);
    // The creation also fails for an account that its owner has given away.
    const creation = createTokenAccountInstruction({ payer: feePayer.publicKey, owner: payee, mint });
    return {
      instructions: [creation, ...fromTreasury(associatedTokenAddress(payee, mint))],
      books: [treasury],
    };
  }
  const wallet = program.addresses.tokenAccount(agentId);
  if (transfer.recipient === null)
    return { instructions: fromTreasury(wallet), books: [wallet, treasury], creates: null };
  const recipient = new PublicKey(transfer.recipient);
  const withdrawal = {
    agentId,
    owner,
    destinationTokenAccount: associatedTokenAddress(recipient, mint),
    amount,
  };
  const instructions = [
    createTokenAccountInstruction({ payer: feePayer.publicKey, owner: recipient, mint }),
    // Under the older instruction only the creation above notices an account that was given away.
    ...labelled(
      checksPayee ? program.withdrawTo({ ...withdrawal, payee: recipient }) : program.withdraw(withdrawal),
      transfer.id,
      transfer.chain_memo,
    ),
  ];
  return { instructions, books: [wallet, treasury] };
}

/**
 * A transfer leaves no record that would refuse a second one. So the account's history is read first if the database
 * could have forgotten one: this transfer itself, or an earlier request that this one repeats.
 */
async function requireCurrentBooks(
  solana: Solana,
  { id, created_at, is_keyed }: TransferRow,
  watched: Watched,
  wallet?: WalletRow,
): Promise<void> {
  const { db } = solana;
  const age = await ageOf(solana, { asked_at: created_at, is_keyed });
  const isQuiet = age === 'fresh' || age === 'old' || (await isChainQuiet(solana));
  if (!wallet?.ahead_reason) {
    // Forgotten transfers can cancel each other out, and the balance then shows nothing.
    if (age !== 'fresh' || (await wasRestoredLately(db))) await scan(solana, watched);
    else if (wallet) await noticeDepositsOf(solana, wallet);
  }
  if (age === 'fresh') return;
  const reason = wallet && (await readWallet(db, wallet.id)).ahead_reason;
  // Nothing was signed for it before the restore, so the last look may fail it.
  if (reason && age === 'repeat') return;
  if (!isQuiet) throw waitForQuiet();
  if (reason) throw waitForReconcile(reason);
  if (age === 'restored' && (await unreadOf(db, watched.token_account)).length > 0)
    throw new Unavailable(
      `${id} is from a backup, and waits until all of ${wallet ? "its wallet's" : "the treasury's"} history can be read`,
    );
}

export function transferRail(solana: Solana): Network['transfers'] {
  const { db, chain } = solana;
  return {
    staysValid: false,
    async submit(transfer, { lastLook, signal }) {
      const { id, org_id: orgId, wallet_id, kind } = transfer;
      const wallet = wallet_id ? await syncWallet(solana, wallet_id, signal) : undefined;
      await requireCurrentBooks(
        solana,
        transfer,
        wallet ? { ...wallet, wallet_id } : treasuryOf(chain, await readOrg(db, orgId)),
        wallet,
      );
      if (wallet && kind === 'withdrawal') await makeRoom(solana, wallet, signal);
      const owner = await ownerOf(solana, orgId);
      const operation = operationOf(
        chain,
        transfer,
        wallet ? chainIdOf(wallet) : null,
        owner.publicKey,
        await chain.supports('withdraw_to'),
      );
      const execution = await chain.execute({ id, orgId, ...operation, signers: [owner], lastLook, signal });
      if (execution.status === 'confirmed') return settlementOfTransfer(solana, transfer, execution);
      return execution.status === 'refused' && isShortOfFunds(execution.reason)
        ? { status: 'refused', failure: TREASURY_SHORT }
        : refusedAs(execution);
    },
  };
}
