// What rules a deployment out, found before any SOL is spent.
import { SystemProgram } from '@solana/web3.js';
import { SetupError } from '../../../platform/errors.js';
import type { DeployedProgram } from '../program/deployed.js';
import { revisionOf } from '../program/revisions.js';
import type { DeployRequest } from './request.js';
import type { Situation } from './situation.js';

const NEW_ADDRESS =
  'Make a keypair for a new address with `purser keygen FILE`, and pass it as --program-keypair.';

export function requireDeployable(request: DeployRequest, { programAccount, buffer }: Situation): void {
  const { programId, programKey, payer, authority } = request;
  const address = programId.toBase58();
  if (programAccount?.executable) {
    throw new SetupError(
      `The program at ${address} was closed, and its address cannot be used again. ${NEW_ADDRESS}`,
    );
  }
  if (!programKey) {
    throw new SetupError(
      `PURSER_PROGRAM_ID names no program on this cluster. Check it and SOLANA_RPC_URL; a first deployment takes --program-keypair.`,
    );
  }
  if (address === payer.address || address === authority.address) {
    throw new SetupError(
      `The program's keypair must not be the fee payer's or the authority's. ${NEW_ADDRESS}`,
    );
  }
  // Once a deployment has begun, SOL that a stranger sends to the address must not stop it.
  if (programAccount && !(buffer && programAccount.owner.equals(SystemProgram.programId))) {
    throw new SetupError(
      `${address} is in use, and a program there would lock its SOL for good. ${NEW_ADDRESS}`,
    );
  }
}

export function requireUpgradable(
  { programId, authority, code }: DeployRequest,
  deployed: DeployedProgram,
): void {
  const program = `The program at ${programId.toBase58()}`;
  if (deployed.revision === null) {
    throw new SetupError(`${program} is not Purser, so it is left alone. Check the address.`);
  }
  if (deployed.revision > (revisionOf(code) ?? 0)) {
    throw new SetupError(
      `${program} is revision ${deployed.revision}, which is newer than this Purser's. It serves this Purser too, so it is left alone.`,
    );
  }
  if (!deployed.authority) {
    throw new SetupError(
      `${program} is immutable: it has no upgrade authority. A program at a new address starts with no wallets.`,
    );
  }
  if (!deployed.authority.equals(authority.publicKey)) {
    throw new SetupError(
      `${program} has the upgrade authority ${deployed.authority.toBase58()}, not ${authority.address}. Pass its keypair file as --authority.`,
    );
  }
}
