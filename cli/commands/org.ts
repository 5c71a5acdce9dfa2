import { issueKey } from '../../src/money/keys/store.js';
import { insertOrg, type KeyStore, moveKey } from '../../src/money/orgs/keys.js';
import type { OrgRow } from '../../src/money/orgs/store.js';
import { sql, type Transaction } from '../../src/platform/db/database.js';
import { SetupError, Unavailable } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { logCommand } from '../activity.js';
import { openStore, STORE_SETTINGS } from '../database.js';
import { readSettings } from '../settings.js';

interface Output {
  json?: boolean;
}

const MAX_NAME_LENGTH = 200;
const SOL_DECIMALS = 9;

async function inStore<Result>(work: (tx: Transaction, keys: KeyStore) => Promise<Result>): Promise<Result> {
  const { db, ...keys } = await openStore(readSettings(process.env, STORE_SETTINGS), createLog('error'));
  return db
    .transaction((tx) => work(tx, { ...keys, db: tx }))
    .catch((error) => Promise.reject(error instanceof Unavailable ? new SetupError(error.message) : error))
    .finally(() => db.close());
}

function summaryOf({
  id,
  name,
  owner_address,
  webhooks_enabled,
  fee_budget,
  transit_key,
}: OrgRow): Record<string, unknown> {
  return {
    id,
    name,
    treasury_address: owner_address,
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
  return { ...summaryOf(org), key };
}

async function create(tx: Transaction, keys: KeyStore, name: string): Promise<Record<string, unknown>> {
  if (!name.trim() || name.length > MAX_NAME_LENGTH)
    throw new SetupError(`A name has 1 to ${MAX_NAME_LENGTH} characters.`);
  const usdcMint = readSettings(process.env, ['PURSER_USDC_MINT']).PURSER_USDC_MINT.toBase58();
  const org = await insertOrg(tx, { ...keys, usdcMint }, name.trim());
  logCommand(tx, { orgId: org.id, action: 'org.create', fields: { name: org.name } });
  return withNewKey(tx, org);
}

async function find(tx: Transaction, id: string): Promise<OrgRow> {
  const org = await tx.first<OrgRow>(sql`select * from organisations where id = ${id}`);
  if (!org) throw new SetupError(`There is no organisation ${id}. List them with: purser org list`);
  return org;
}

/** Safe in a deployment script: once there is an organisation, it changes nothing. */
export async function init({ name, ...output }: Output & { name: string }): Promise<void> {
  const created = await inStore(async (tx, keys) => {
    await tx.run(sql`lock table organisations in share row exclusive mode`);
    return (await tx.first(sql`select from organisations limit 1`)) ? undefined : create(tx, keys, name);
  });
  if (created) print(created, output);
  else
    console.error(
      'There is an organisation already. Add one with `purser org create`, or a key with `purser org key`.',
    );
}

export async function createOrg(name: string, output: Output): Promise<void> {
  print(await inStore((tx, keys) => create(tx, keys, name)), output);
}

export async function listOrgs(output: Output): Promise<void> {
  const orgs = await inStore((tx) => tx.rows<OrgRow>(sql`select * from organisations order by id`));
  print(orgs.map(summaryOf), output);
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
    await moveKey(keys, keys.transit, org);
    if (org.owner_key) logCommand(tx, { orgId: id, action: 'org.moveKey' });
    return find(tx, id);
  });
  print(summaryOf(moved), output);
  if (!output.json)
    console.log(
      '\nOnly transit has the key now, so back transit up. Backups of the database from before still hold it.',
    );
}

export async function switchWebhooks(id: string, state: 'on' | 'off', output: Output): Promise<void> {
  const org = await inStore(async (tx) => {
    await tx.run(sql`update organisations set webhooks_enabled = ${state === 'on'} where id = ${id}`);
    logCommand(tx, { orgId: id, action: 'org.webhooks', fields: { webhooks_enabled: state === 'on' } });
    return find(tx, id);
  });
  print(summaryOf(org), output);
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
    return find(tx, id);
  });
  print(summaryOf(org), output);
}
