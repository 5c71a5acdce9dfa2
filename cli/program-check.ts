import { readFileSync } from 'node:fs';
import type { PublicKey } from '@solana/web3.js';
import type { Chain } from '../src/networks/solana/chain.js';
import { type DeployedProgram, holdsExactly, readDeployed } from '../src/networks/solana/program/deployed.js';
import {
  describeOutdated,
  PROGRAM_ARTIFACT_PATH,
  SHIPPED_REVISION,
} from '../src/networks/solana/program/index.js';
import { SetupError } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';

const NOT_PURSER =
  'PURSER_PROGRAM_ID names a program that is not Purser, or that was closed. Correct the address.';

export function hotAuthorityWarning(authority: PublicKey): string {
  return (
    `The upgrade authority ${authority.toBase58()} is the fee payer, whose key is on every server. ` +
    "Whoever has that key can replace the program and take every wallet's funds."
  );
}

export async function warnOfOldProgram(chain: Chain, log: Log): Promise<void> {
  const revision = await chain.programRevision();
  if (revision >= SHIPPED_REVISION) return;
  log.warn({ revision, shipped: SHIPPED_REVISION }, revision === 0 ? NOT_PURSER : describeOutdated(revision));
}

function compareWithShipped(deployed: DeployedProgram, revision: number): string {
  if (revision < SHIPPED_REVISION) return 'older than the shipped program';
  if (revision > SHIPPED_REVISION) return `newer than the shipped revision ${SHIPPED_REVISION}`;
  return holdsExactly(deployed, readFileSync(PROGRAM_ARTIFACT_PATH))
    ? 'the same bytes as the shipped program'
    : 'another build than the shipped one';
}

/** What `doctor` reports about the deployed program. */
export async function inspectProgram(chain: Chain): Promise<{ found: string; warnings: string[] }> {
  const deployed = await readDeployed(chain.account, chain.program.programId);
  if (!deployed?.revision) throw new SetupError(NOT_PURSER);
  const { revision, authority } = deployed;
  const warnings: string[] = [];
  if (revision < SHIPPED_REVISION) {
    const immutable = '\nThis one cannot be upgraded, so that means a new address, with new wallets.';
    warnings.push(describeOutdated(revision) + (authority ? '' : immutable));
  }
  if (authority?.equals(chain.feePayer.publicKey)) warnings.push(hotAuthorityWarning(authority));
  const control = authority
    ? `its upgrade authority is ${authority.toBase58()}`
    : 'it has no upgrade authority';
  return { found: `revision ${revision}, ${compareWithShipped(deployed, revision)}; ${control}`, warnings };
}
