import { randomBytes } from 'node:crypto';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair, LAMPORTS_PER_SOL, PublicKey } from '@solana/web3.js';
import { usdc } from '../contracts/amount.js';
import { findLiveKey, issueKey } from '../money/orgs/api-keys.js';
import type { Services } from '../money/services.js';
import { provideEvmTreasury } from '../networks/evm/addresses.js';
import type { Evm } from '../networks/evm/chain.js';
import type { Solana } from '../networks/solana/solana.js';
import { provideSolanaTreasury } from '../networks/solana/wallets/addresses.js';
import { sql } from '../platform/db/database.js';
import { insertOrg } from '../store/org-keys.js';
import type { OrgRow } from '../store/orgs.js';
import { mintUsdcAt, setEth } from './anvil/faucet.js';
import { mintUsdc } from './chain/faucet.js';
import { readJsonFile, writeJsonFile } from './json-file.js';

const TREASURY = usdc('1000000');
const RELAYER_WEI = 1000n * 10n ** 18n;
const FEE_PAYER_LAMPORTS = 1000 * LAMPORTS_PER_SOL;

interface Secrets {
  masterKey: string;
  apiKey?: string;
}

function secretsPath(dataDir: string): string {
  return join(dataDir, 'secrets.json');
}

function keptOrMade<Content extends object>(path: string, make: () => Content): Content {
  const kept = readJsonFile<Content>(path);
  if (kept) return kept;
  const made = make();
  writeJsonFile(path, made);
  return made;
}

/** The data folder's own master key, fee payer and relayer, made at its first start. */
export function devCredentials(dataDir: string): {
  masterKey: string;
  feePayerPath: string;
  relayerPath: string;
} {
  const feePayerPath = join(dataDir, 'fee-payer.json');
  keptOrMade(feePayerPath, () => [...Keypair.generate().secretKey]);
  const { masterKey } = keptOrMade<Secrets>(secretsPath(dataDir), () => ({
    masterKey: randomBytes(32).toString('hex'),
  }));
  const relayerPath = join(dataDir, 'base-relayer.key');
  if (!statSync(relayerPath, { throwIfNoEntry: false })?.size)
    writeFileSync(relayerPath, randomBytes(32).toString('hex'), { mode: 0o600 });
  return { masterKey, feePayerPath, relayerPath };
}

async function seedSolana({ db, chain }: Solana, org: OrgRow): Promise<void> {
  const { tokenAccount } = await provideSolanaTreasury(db, org, chain.program.usdcMint.toBase58());
  if (!(await chain.account(new PublicKey(tokenAccount))))
    await mintUsdc(chain.connection.rpcEndpoint, org.owner_address, TREASURY);
  const feePayer = chain.feePayer.publicKey;
  const lamports = await chain.connection.getBalance(feePayer);
  if (lamports < FEE_PAYER_LAMPORTS / 2)
    await chain.connection.requestAirdrop(feePayer, FEE_PAYER_LAMPORTS - lamports);
}

async function seedEvm(
  evm: Evm,
  org: OrgRow,
  faucet: {
    mint(to: string, amount: bigint): Promise<unknown>;
    fuel(to: string, amount: bigint): Promise<unknown>;
    fuelled: bigint;
  },
): Promise<void> {
  const { db, chain } = evm;
  const { address: treasury } = await provideEvmTreasury(evm, org);
  const hasBeenUsed = await db.first(sql`select from authorizations where payer = ${treasury} limit 1`);
  if (!hasBeenUsed && (await chain.balanceOf(treasury)) === 0n) await faucet.mint(treasury, TREASURY);
  if ((await chain.relayer.balance()) < faucet.fuelled / 2n)
    await faucet.fuel(chain.relayer.address, faucet.fuelled);
}

/** Provides an organisation, its admin key, test USDC and funds for fees. Each step looks first, so a cut-off start is completed. */
export async function seedDevOrg(
  { services, solana, onBase, onTempo }: { services: Services; solana?: Solana; onBase?: Evm; onTempo?: Evm },
  dataDir: string,
  { baseRpcUrl, tempoRpcUrl }: { baseRpcUrl?: string | undefined; tempoRpcUrl?: string | undefined } = {},
): Promise<{ apiKey: string; isNew: boolean }> {
  const { db } = services;
  const existing = await db.first<OrgRow>(sql`select * from organisations order by id limit 1`);
  const org = existing ?? (await insertOrg(services, 'Development'));
  if (solana) await seedSolana(solana, org);
  if (onBase && baseRpcUrl)
    await seedEvm(onBase, org, {
      mint: mintUsdcAt.bind(null, baseRpcUrl),
      fuel: setEth.bind(null, baseRpcUrl),
      fuelled: RELAYER_WEI,
    });
  if (onTempo && tempoRpcUrl) {
    const mint = mintUsdcAt.bind(null, tempoRpcUrl);
    await seedEvm(onTempo, org, { mint, fuel: mint, fuelled: TREASURY });
  }
  const secrets = readJsonFile<Secrets>(secretsPath(dataDir));
  if (secrets?.apiKey && (await findLiveKey(db, secrets.apiKey)))
    return { apiKey: secrets.apiKey, isNew: false };
  const { key: apiKey } = await issueKey(db, { orgId: org.id, name: 'Development' });
  writeJsonFile(secretsPath(dataDir), { ...secrets, apiKey });
  return { apiKey, isNew: !existing };
}
