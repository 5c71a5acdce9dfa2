import { formatAmount } from '../../contracts/amount.js';
import { type Org, org, updateOrg } from '../../contracts/schemas/org.js';
import { sql } from '../../platform/db/database.js';
import { type Fees, readFees } from '../fees/budget.js';
import { requireLedgerProgram } from '../program-needs.js';
import type { Services } from '../services.js';
import { type Route, route } from '../services.js';
import { baseTreasuryOf, readBaseTreasury } from './base-treasury.js';
import { type OrgRow, readOrg } from './store.js';

async function presentBase(services: Services, row: OrgRow): Promise<Org['base']> {
  const { db, base } = services;
  if (!base) return null;
  const [address, books] = await Promise.all([
    baseTreasuryOf(services, base, row),
    readBaseTreasury(db, row.id),
  ]);
  // What Solana holds must be readable while Base is away.
  const balance = await base.balanceOf(address).catch(() => books.balance);
  return { address, balance: formatAmount(balance), reserved: formatAmount(books.reserved) };
}

async function presentOrg(services: Services, orgId: string): Promise<Org> {
  const { db, network, options } = services;
  const row = await readOrg(db, orgId);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    name: row.name,
    treasury_address: row.owner_address,
    treasury_token_account: row.token_account,
    balance: formatAmount(await network.balanceOf(row.token_account)),
    base: await presentBase(services, row),
    fees: (await readFees(db, orgId)).get(orgId) as Fees,
    default_webhook_format: row.default_webhook_format,
    default_ledger: row.default_ledger,
    webhooks_enabled: row.webhooks_enabled,
    cluster: network.market.cluster.name,
    temporal_ui_url: options.temporalUiUrl ?? null,
  };
}

export const orgRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/org',
    name: 'org.get',
    summary: 'Read the organisation and its treasury',
    access: 'admin',
    answer: org,
    handle: ({ services, caller }) => presentOrg(services, caller.orgId),
  }),
  route({
    method: 'patch',
    path: '/v1/org',
    name: 'org.update',
    summary: 'Change the name, the default webhook format or the default ledger',
    access: 'admin',
    body: updateOrg,
    answer: org,
    async handle({ services, caller, body }) {
      if (body.default_ledger === 'compact') await requireLedgerProgram(services);
      await services.db.run(sql`
        update organisations set
          name = coalesce(${body.name}, name),
          default_ledger = coalesce(${body.default_ledger}, default_ledger),
          default_webhook_format = coalesce(${body.default_webhook_format}, default_webhook_format)
        where id = ${caller.orgId}`);
      return presentOrg(services, caller.orgId);
    },
  }),
];
