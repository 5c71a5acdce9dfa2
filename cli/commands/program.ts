import { readFileSync } from 'node:fs';
import { deployNode } from '../../src/networks/solana/deploy/node.js';
import { type Plan, planDeployment } from '../../src/networks/solana/deploy/plan.js';
import type { DeployRequest } from '../../src/networks/solana/deploy/request.js';
import { requireFunds, runDeployment } from '../../src/networks/solana/deploy/run.js';
import { formatSol } from '../../src/networks/solana/deploy/sol.js';
import type { Step } from '../../src/networks/solana/deploy/steps.js';
import { clusterOf } from '../../src/networks/solana/node/cluster.js';
import { connect, withRetries } from '../../src/networks/solana/node/connection.js';
import { PROGRAM_ARTIFACT_PATH, SHIPPED_REVISION } from '../../src/networks/solana/program/index.js';
import type { Signer } from '../../src/networks/solana/signer.js';
import { describeError, SetupError, Unavailable } from '../../src/platform/errors.js';
import { confirm } from '../confirm.js';
import { hotAuthorityWarning } from '../program-check.js';
import { keypairFile, readSettings } from '../settings.js';

interface Flags {
  programKeypair?: string;
  authority?: string;
  yes?: boolean;
}

function readKeypair(flag: string, path: string): Signer {
  const { data, error } = keypairFile.safeParse(path);
  if (!data) throw new SetupError(`${flag} ${error?.issues[0]?.message}. Make one with: purser keygen FILE`);
  return data;
}

function readProgram({ programKeypair }: Flags): Pick<DeployRequest, 'programId' | 'programKey'> {
  if (programKeypair !== undefined) {
    const programKey = readKeypair('--program-keypair', programKeypair);
    return { programKey, programId: programKey.publicKey };
  }
  if (!process.env.PURSER_PROGRAM_ID?.trim()) {
    throw new SetupError(
      'A first deployment takes --program-keypair FILE; make one with `purser keygen FILE`. An upgrade takes PURSER_PROGRAM_ID.',
    );
  }
  return { programId: readSettings(process.env, ['PURSER_PROGRAM_ID']).PURSER_PROGRAM_ID };
}

function printPlan({ action, situation, steps, cost }: Plan, request: DeployRequest, cluster: string): void {
  const { programId, payer, authority, code } = request;
  const shipped = `revision ${SHIPPED_REVISION} (${code.length} bytes) on ${cluster}`;
  console.log(
    action === 'deploy'
      ? `Deploy ${shipped}`
      : `Upgrade revision ${situation.deployed?.revision} to ${shipped}`,
  );
  const rows = {
    Program: programId.toBase58(),
    'Upgrade authority': authority.address,
    'Fee payer': `${payer.address}, which holds ${formatSol(situation.lamports.payer)}`,
    'Rent that stays': formatSol(cost.rentThatStays),
    'Rent that comes back': formatSol(cost.rentThatReturns),
    Fees: `${formatSol(cost.fees)} for ${steps.length} transaction(s)`,
    ...(situation.buffer && {
      'Already paid': `${formatSol(situation.lamports.buffer)}, by an unfinished run`,
    }),
    'Needed now': formatSol(cost.needed),
  };
  for (const [label, value] of Object.entries(rows)) console.log(`  ${label.padEnd(22)}${value}`);

  const configured = process.env.PURSER_PROGRAM_ID?.trim();
  if (configured && configured !== programId.toBase58()) {
    console.log(
      'Warning: PURSER_PROGRAM_ID names another address. Wallets there do not move to this program.',
    );
  }
  if (authority.address === payer.address) {
    const fix = action === 'deploy' ? ' Pass --authority with a key that you keep elsewhere.' : '';
    console.log(`Warning: ${hotAuthorityWarning(authority.publicKey)}${fix}`);
  }
}

function printProgress(steps: Step[]): void {
  const lines = {
    reclaim: "Returning an earlier buffer's SOL",
    open: 'Creating the buffer',
    write: `Writing: ${steps.filter(({ kind }) => kind === 'write').length} part(s) left`,
    deploy: 'Deploying',
    upgrade: 'Upgrading',
  };
  if (steps[0]) console.log(lines[steps[0].kind]);
}

export async function deployProgram(flags: Flags): Promise<void> {
  const settings = readSettings(process.env, [
    'SOLANA_RPC_URL',
    'PURSER_FEE_PAYER',
    'PURSER_MAX_PRIORITY_FEE',
  ]);
  const payer = settings.PURSER_FEE_PAYER;
  const request: DeployRequest = {
    ...readProgram(flags),
    code: readFileSync(PROGRAM_ARTIFACT_PATH),
    payer,
    authority: flags.authority === undefined ? payer : readKeypair('--authority', flags.authority),
    priorityFee: settings.PURSER_MAX_PRIORITY_FEE,
  };
  const connection = connect(settings.SOLANA_RPC_URL);
  const genesisHash = await withRetries(() => connection.getGenesisHash()).catch((error) => {
    throw new SetupError(`${describeError(error)}. Check SOLANA_RPC_URL.`);
  });
  const node = deployNode(connection);

  const plan = await planDeployment(node, request);
  if (plan.action !== 'none') {
    printPlan(plan, request, clusterOf(genesisHash, settings.SOLANA_RPC_URL).name);
    requireFunds(plan);
    if (!flags.yes) await confirm('Go ahead?');
  }
  if (plan.steps.length > 0) {
    await runDeployment(node, request, printProgress).catch((error) => {
      if (!(error instanceof Unavailable)) throw error;
      throw new Unavailable(`${error.message}\nRun the same command again to go on from here.`);
    });
  }
  console.log(
    plan.action === 'none'
      ? 'The deployed program is already the shipped one.'
      : 'Verified: the deployed bytes are the shipped ones.',
  );
  console.log(`PURSER_PROGRAM_ID=${request.programId.toBase58()}`);
}
