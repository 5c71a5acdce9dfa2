import { issueKey } from '../../src/money/orgs/api-keys.js';
import { provideEvmTreasury } from '../../src/networks/evm/addresses.js';
import { noteNetwork, readDefaultNetwork, readKnownNetworks } from '../../src/networks/identity.js';
import { NETWORKS } from '../../src/networks/registry.js';
import { provideSolanaTreasury } from '../../src/networks/solana/wallets/addresses.js';
import { type Database, type Queryable, sql, type Transaction } from '../../src/platform/db/database.js';
import { SetupError, Unavailable } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { insertOrg, type KeyStore, moveKey } from '../../src/store/org-keys.js';
import { type OrgRow, orgsNamed, readOrg } from '../../src/store/orgs.js';
import { logCommand } from '../activity.js';
import { openStore, STORE_SETTINGS } from '../database.js';
import { NETWORK_SETTINGS, turnOnNetworks } from '../networks.js';
import { isBaseWithoutSolana, readServerSettings, readSettings } from '../settings.js';

interface Output {
  json?: boolean;
}

const MAX_NAME_LENGTH = 200;
const SOL_DECIMALS = 9;

type Store = KeyStore & { db: Database };

async function withStore<Result>(work: (store: Store) => Promise<Result>): Promise<Result> {
  const store = await openStore(readSettings(process.env, STORE_SETTINGS), createLog('error'));
  return work(store)
    .catch((error) => Promise.reject(error instanceof Unavailable ? new SetupError(error.message) : error))
    .finally(() => store.db.close());
}

function inStore<Result>(work: (tx: Transaction, keys: KeyStore) => Promise<Result>): Promise<Result> {
  return withStore(({ db, ...keys }) => db.transaction((tx) => work(tx, { ...keys, db: tx })));
}

/** The treasury is the default network's. */
async function summaryOf(db: Queryable, org: OrgRow): Promise<Record<string, unknown>> {
  const { id, name, webhooks_enabled, fee_budget, transit_key } = org;
  return {
    id,
    name,
    treasury_address: NETWORKS[await readDefaultNetwork(db)].treasuryAddress(org)?.address ?? null,
    signer: transit_key ? 'transit' : 'database',
    webhooks_enabled,
    daily_fee_budget_lamports: fee_budget === null ? null : Number(fee_budget),
  };
}

function print(value: Record<string, unknown> | Array<Record<string, unknown>>, { json }: Output): void {
  const lines = (item: object): string =>
    Object.entries(item)
      .map(([name, field]) => `${name.padEnd(17)} ${field ?? 'none'}`)
      .join('\n');
  console.log(json ? JSON.stringify(value, null, 2) : [value].flat().map(lines).join('\n\n'));
  if (!json && 'key' in value)
    console.log('\nThe key is shown only now. Send USDC to the treasury address to fund wallets.');
}

async function withNewKey(tx: Transaction, org: OrgRow): Promise<Record<string, unknown>> {
  const { id, key, role } = await issueKey(tx, { orgId: org.id });
  logCommand(tx, { orgId: org.id, action: 'keys.create', subjectId: id, fields: { role } });
  return { ...(await summaryOf(tx, org)), key };
}

/** Returns a function that gives a new organisation its treasury on the default network. Picks that network if none is stored yet. */
async function treasuryMaker(store: Store): Promise<(keys: KeyStore, org: OrgRow) => Promise<unknown>> {
  const known = (await readKnownNetworks(store.db)).find(({ is_default }) => is_default);
  if (known ? known.name === 'solana' : !isBaseWithoutSolana(process.env)) {
    const mint = readSettings(process.env, ['PURSER_USDC_MINT']).PURSER_USDC_MINT.toBase58();
    await noteNetwork(store.db, 'solana', null);
    return ({ db }, org) => provideSolanaTreasury(db, org, mint);
  }
  const { base } = await turnOnNetworks(
    store,
    readServerSettings(process.env, NETWORK_SETTINGS),
    createLog('error'),
  );
  return async (keys, org) => base && provideEvmTreasury({ ...keys, chain: base }, org);
}

/** With `ifFirst`, only if there is no other. */
function create(name: string, ifFirst = false): Promise<Record<string, unknown> | undefined> {
  if (!name.trim() || name.length > MAX_NAME_LENGTH)
    throw new SetupError(`A name has 1 to ${MAX_NAME_LENGTH} characters.`);
  return withStore(async (store) => {
    const provideTreasury = await treasuryMaker(store);
    return store.db.transaction(async (tx) => {
      if (ifFirst) {
        await tx.run(sql`lock table organisations in share row exclusive mode`);
        if (await tx.first(sql`select from organisations limit 1`)) return undefined;
      }
      const org = await insertOrg({ ...store, db: tx }, name.trim());
      await provideTreasury({ ...store, db: tx }, org);
      logCommand(tx, { orgId: org.id, action: 'org.create', fields: { name: org.name } });
      return withNewKey(tx, await readOrg(tx, org.id));
    });
  });
}

async function find(tx: Transaction, id: string): Promise<OrgRow> {
  const org = await tx.first<OrgRow>(sql`select * from organisations where id = ${id}`);
  if (!org) throw new SetupError(`There is no organisation ${id}. List them with: purser org list`);
  return org;
}

/** Safe in a deployment script: once there is an organisation, it changes nothing. */
export async function init({ name, ...output }: Output & { name: string }): Promise<void> {
  const created = await create(name, true);
  if (created) print(created, output);
  else
    console.error(
      'There is an organisation already. Add one with `purser org create`, or a key with `purser org key`.',
    );
}

export async function createOrg(name: string, output: Output): Promise<void> {
  print((await create(name)) ?? {}, output);
}

export async function listOrgs(output: Output): Promise<void> {
  const read = async (tx: Transaction): Promise<Array<Record<string, unknown>>> =>
    Promise.all((await orgsNamed(tx, undefined)).map((org) => summaryOf(tx, org)));
  print(await inStore(read), output);
}

export async function issueOrgKey(id: string, output: Output): Promise<void> {
  print(await inStore(async (tx) => withNewKey(tx, await find(tx, id))), output);
}

export async function moveOrgKey(id: string, output: Output): Promise<void> {
  const moved = await inStore(async (tx, keys) => {
    if (!keys.transit)
      throw new SetupError(
        'Set PURSER_TRANSIT_URL and its token first, for every API process and worker too.',
      );
    const org = await find(tx, id);
    // Transit can take long over its first import.
    await tx.run(sql`set local idle_in_transaction_session_timeout = 0`);
    await moveKey(keys, keys.transit, org);
    if (org.owner_key) logCommand(tx, { orgId: id, action: 'org.moveKey' });
    return summaryOf(tx, await find(tx, id));
  });
  print(moved, output);
  if (!output.json)
    console.log(
      '\nOnly transit has the key now, so back transit up. Backups of the database from before still hold it.',
    );
}

export async function switchWebhooks(id: string, state: 'on' | 'off', output: Output): Promise<void> {
  const org = await inStore(async (tx) => {
    await tx.run(sql`update organisations set webhooks_enabled = ${state === 'on'} where id = ${id}`);
    logCommand(tx, { orgId: id, action: 'org.webhooks', fields: { webhooks_enabled: state === 'on' } });
    return summaryOf(tx, await find(tx, id));
  });
  print(org, output);
}

function lamportsOf(text: string): bigint | null {
  if (/^none$/i.test(text.trim())) return null;
  const [, whole, fraction = ''] = /^(?=\.?\d)(\d{0,6})(?:\.(\d{1,9}))?(?: ?SOL)?$/i.exec(text.trim()) ?? [];
  if (whole === undefined) {
    throw new SetupError(
      `A fee budget is under a million SOL, with a point and at most ${SOL_DECIMALS} decimals, as in 0.05. Or it is "none".`,
    );
  }
  return BigInt(whole + fraction.padEnd(SOL_DECIMALS, '0'));
}

export async function setFeeBudget(id: string, sol: string, output: Output): Promise<void> {
  const lamports = lamportsOf(sol);
  const org = await inStore(async (tx) => {
    await tx.run(sql`update organisations set fee_budget = ${lamports} where id = ${id}`);
    logCommand(tx, {
      orgId: id,
      action: 'org.feeBudget',
      fields: { lamports: lamports === null ? null : Number(lamports) },
    });
    return summaryOf(tx, await find(tx, id));
  });
  print(org, output);
}
