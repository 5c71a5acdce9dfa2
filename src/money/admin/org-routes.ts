import { formatAmount, formatLimit, greatest, least } from '../../contracts/amount.js';
import { type Org, org, updateOrg } from '../../contracts/schemas/org.js';
import { freezeWallet } from '../../contracts/schemas/wallet.js';
import type { Network } from '../../networks/network.js';
import type { Holding } from '../../networks/registry.js';
import type { Queryable } from '../../platform/db/database.js';
import { sql, updateEach } from '../../platform/db/database.js';
import type { Editable } from '../../platform/http/edits.js';
import { editableOf } from '../../platform/http/edits.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../platform/unless-slow.js';
import { balanceOn, type Holder, readAccounts, reservedOn } from '../../store/accounts.js';
import { type OrgRow, readOrg } from '../../store/orgs.js';
import { IS_UNSYNCED } from '../../store/wallets.js';
import { type FeeTotals, feesByAsset, readFees } from '../books/fees.js';
import { presentBalances } from '../orgs/present-wallet.js';
import { stopOutcome } from '../paying/stop-outcome.js';
import { presentSharedBudgets, refuseIdleAlerts, usageOf } from '../policy/shared-budgets.js';
import type { Call } from '../services.js';
import { type Route, route, type Services } from '../services.js';
import { setOrgFreeze } from './wallets/freezes.js';

/** Freezing must work in an outage, so the books stand in for a node that does not respond within `patienceMs`. */
async function holdingOn(
  network: Network,
  row: OrgRow,
  books: Holder,
  patienceMs: number,
): Promise<Holding[]> {
  // A new organisation's address can need its signer, which may be unavailable too.
  const treasury = await unlessSlow(network.treasuryOf(row), NODE_PATIENCE_MS);
  if (!treasury) return [];
  const { name } = network;
  const balance =
    (await unlessSlow(network.balanceOf(treasury.tokenAccount), patienceMs)) ??
    greatest(0n, balanceOn(books, name));
  return [{ ...treasury, network: name, balance, reserved: least(balance, reservedOn(books, name)) }];
}

async function presentOrg(
  { db, networks, options }: Services,
  orgId: string,
  patienceMs = NODE_PATIENCE_MS,
): Promise<Org> {
  const [row, books] = await Promise.all([readOrg(db, orgId), readAccounts(db, orgId)]);
  const [now, ...held] = await Promise.all([
    networks.now(),
    ...networks.all.map((network) => holdingOn(network, row, books, patienceMs)),
  ]);
  const holdings = held.flat();
  const usage = await usageOf(db, { scope: 'org', id: orgId }, now);
  const main = holdings.find(({ network }) => network === networks.default.name);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    name: row.name,
    treasury_address: main?.address ?? '',
    treasury_token_account: main?.tokenAccount ?? '',
    balance: formatAmount(main?.balance ?? 0n),
    ...presentBalances(books, holdings),
    default_network: networks.default.name,
    signer: row.transit_key ? 'transit' : 'database',
    ...presentSharedBudgets(row, usage),
    blocked_domains: row.blocked_domains,
    daily_spend: formatAmount(usage.day + usage.reserved),
    frozen: row.frozen_by !== null,
    frozen_by: row.frozen_by,
    fees: {
      ...((await readFees(db, orgId)).get(orgId) as FeeTotals),
      by_asset: await feesByAsset(db, orgId),
    },
    default_webhook_format: row.default_webhook_format,
    default_ledger: row.default_ledger,
    webhooks_enabled: row.webhooks_enabled,
    cluster: networks.get(networks.notary?.network ?? networks.default.name).cluster,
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
      const behind = sql`select from wallets where org_id = ${orgId} and chain_status_version < status_version and ${IS_UNSYNCED} limit 1`;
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

async function editable({ caller }: Call, db: Queryable): Promise<Editable> {
  const row = await readOrg(db, caller.orgId);
  const shown = {
    ...row,
    daily_budget: formatLimit(row.daily_budget),
    monthly_budget: formatLimit(row.monthly_budget),
  };
  return editableOf(shown, updateOrg);
}

export const orgRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/org',
    name: 'org.get',
    summary: 'Read the organisation and its treasury',
    access: 'admin',
    answer: org,
    editable,
    handle: ({ services, caller }) => presentOrg(services, caller.orgId),
  }),
  route({
    method: 'patch',
    path: '/v1/org',
    name: 'org.update',
    summary: 'Change the name, the budgets, the blocked domains or a default',
    access: 'admin',
    body: updateOrg,
    answer: org,
    editable,
    async handle({ services, caller, body, commit }) {
      if (body.default_ledger === 'compact')
        await services.networks.requireNotary('A compact ledger').requireLedgers();
      await commit(async (tx) => {
        refuseIdleAlerts(body, { ...(await readOrg(tx, caller.orgId)), ...body });
        if (Object.keys(body).length > 0)
          tx.write(updateEach('organisations', [{ id: caller.orgId, changes: body }]));
        return caller.orgId;
      });
      return presentOrg(services, caller.orgId);
    },
  }),
  freezeRoute('freeze', 'Stop every wallet from spending'),
  freezeRoute('unfreeze', 'Let the wallets spend again that were not frozen before'),
];
