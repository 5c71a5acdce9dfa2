import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import type { Execution, Movement } from '../network.js';
import type { Chain } from './chain.js';
import type { Operation } from './execute.js';
import { labelled } from './label.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  transferCheckedInstruction,
} from './program/index.js';
import { signerOf } from './signer.js';
import { isShortOfFunds } from './submit.js';

function operationOf(
  { program, feePayer }: Chain,
  movement: Movement,
  owner: PublicKey,
  checksPayee: boolean,
): Pick<Operation, 'instructions' | 'books' | 'creates'> {
  const { amount, walletId: agentId } = movement;
  const mint = program.usdcMint;
  const treasury = associatedTokenAddress(owner, mint);
  const fromTreasury = (destination: PublicKey): TransactionInstruction[] =>
    labelled(
      transferCheckedInstruction({ source: treasury, destination, authority: owner, mint, amount }),
      movement.id,
      movement.memo,
    );
  if (agentId === null) {
    const payee = new PublicKey(movement.recipient ?? owner);
    // The creation also fails for an account that its owner has given away.
    const creation = createTokenAccountInstruction({ payer: feePayer.publicKey, owner: payee, mint });
    return {
      instructions: [creation, ...fromTreasury(associatedTokenAddress(payee, mint))],
      books: [treasury],
    };
  }
  const wallet = program.addresses.tokenAccount(agentId);
  if (movement.recipient === null)
    return { instructions: fromTreasury(wallet), books: [wallet, treasury], creates: null };
  const recipient = new PublicKey(movement.recipient);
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
      movement.id,
      movement.memo,
    ),
  ];
  return { instructions, books: [wallet, treasury] };
}

export async function move(chain: Chain, movement: Movement): Promise<Execution> {
  const { id, orgId, onSigned, signal } = movement;
  const owner = signerOf(movement.owner);
  const operation = operationOf(chain, movement, owner.publicKey, await chain.supports('withdraw_to'));
  const execution = await chain.execute({ id, orgId, ...operation, signers: [owner], onSigned, signal });
  const isShort = execution.status === 'refused' && isShortOfFunds(execution.reason);
  return isShort ? { status: 'refused', reason: 'TreasuryShort' } : execution;
}
