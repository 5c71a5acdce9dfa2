import { formatAmount, formatLimit, greatest } from '../../contracts/amount.js';
import { type Org, org, updateOrg } from '../../contracts/schemas/org.js';
import { freezeWallet } from '../../contracts/schemas/wallet.js';
import { sql } from '../../platform/db/database.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../platform/unless-slow.js';
import { type Fees, readFees } from '../fees/budget.js';
import { baseTreasuryOf, readBaseTreasury } from '../orgs/base-treasury.js';
import { type OrgRow, readOrg } from '../orgs/store.js';
import { requireLedgerProgram } from '../program-needs.js';
import type { Services } from '../services.js';
import { type Route, route } from '../services.js';
import { orgSpend } from '../spending/situation.js';
import { stopOutcome } from '../stop-outcome.js';
import { setOrgFreeze } from '../wallets/freezes.js';

async function presentBase(services: Services, row: OrgRow, patienceMs: number): Promise<Org['base']> {
  const { db, base } = services;
  if (!base) return null;
  const [address, books] = await Promise.all([
    // A new organisation's address needs its signer, which may be unavailable too.
    row.base_address ?? unlessSlow(baseTreasuryOf(services, base, row), NODE_PATIENCE_MS),
    readBaseTreasury(db, row.id),
  ]);
  if (!address) return null;
  const balance = (await unlessSlow(base.balanceOf(address), patienceMs)) ?? books.balance;
  return { address, balance: formatAmount(balance), reserved: formatAmount(books.reserved) };
}

/** Freezing must work in an outage, so the books stand in for a node that does not respond within `patienceMs`. */
async function presentOrg(services: Services, orgId: string, patienceMs = NODE_PATIENCE_MS): Promise<Org> {
  const { db, network, options } = services;
  const row = await readOrg(db, orgId);
  const [balance, base, chainTime] = await Promise.all([
    unlessSlow(network.balanceOf(row.token_account), patienceMs),
    presentBase(services, row, patienceMs),
    services.chain.nowOrEstimate(),
  ]);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    name: row.name,
    treasury_address: row.owner_address,
    treasury_token_account: row.token_account,
    balance: formatAmount(balance ?? greatest(0n, row.booked_balance)),
    base,
    signer: row.transit_key ? 'transit' : 'database',
    daily_budget: formatLimit(row.daily_budget),
    daily_spend: formatAmount(await orgSpend(db, orgId, chainTime)),
    frozen: row.frozen_by !== null,
    frozen_by: row.frozen_by,
    fees: (await readFees(db, orgId)).get(orgId) as Fees,
    default_webhook_format: row.default_webhook_format,
    default_ledger: row.default_ledger,
    webhooks_enabled: row.webhooks_enabled,
    cluster: network.market.cluster.name,
    temporal_ui_url: options.temporalUiUrl ?? null,
  };
}

function freezeRoute(action: 'freeze' | 'unfreeze', summary: string): Route {
  return route({
    method: 'post',
    path: `/v1/org/${action}`,
    name: `org.${action}`,
    summary,
    access: action === 'freeze' ? 'approver' : 'admin',
    body: freezeWallet,
    answer: org,
    waits: true,
    async handle({ services, caller: { orgId, actor }, body, commit, outcome }) {
      await commit(async (tx) => {
        await setOrgFreeze(services, tx, orgId, action === 'freeze' ? actor : null, body.reason ?? null);
        return orgId;
      });
      const behind = sql`select from wallets where org_id = ${orgId} and chain_status_version < status_version limit 1`;
      const wait = action === 'freeze' ? stopOutcome({ services, outcome }) : outcome;
      const walletsBehind = await wait(
        orgId,
        () => services.db.run(behind),
        (count) => count === 0,
      );
      return presentOrg(services, orgId, walletsBehind > 0 ? 0 : NODE_PATIENCE_MS);
    },
  });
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
    summary: 'Change the name, the daily budget or a default',
    access: 'admin',
    body: updateOrg,
    answer: org,
    async handle({ services, caller, body, commit }) {
      if (body.default_ledger === 'compact') await requireLedgerProgram(services);
      await commit(async (tx) => {
        tx.write(sql`
        update organisations set
          daily_budget = case when ${body.daily_budget === undefined} then daily_budget else ${body.daily_budget} end,
          name = coalesce(${body.name}, name),
          default_ledger = coalesce(${body.default_ledger}, default_ledger),
          default_webhook_format = coalesce(${body.default_webhook_format}, default_webhook_format)
        where id = ${caller.orgId}`);
        return caller.orgId;
      });
      return presentOrg(services, caller.orgId);
    },
  }),
  freezeRoute('freeze', 'Stop every wallet from spending'),
  freezeRoute('unfreeze', 'Let the wallets spend again that were not frozen before'),
];
