import { usdc } from '../../../src/contracts/amount.js';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { sql } from '../../../src/platform/db/database.js';
import { auditAll } from '../../support/audit.js';
import { baseOf, randomBaseAddress } from '../../support/base.js';
import { baseTerms, newBaseFacilitator } from '../../support/base-sellers.js';
import { eventually } from '../../support/wait.js';
import { newCompact } from '../ledger/compact.js';
import { PRICE, scriptedSeller } from '../paid-calls/scripted-seller.js';

/** As `newCompact`, for a wallet that keeps records unless `fields` say otherwise, and has 20 of its treasury's 100 USDC on Base. */
export async function newBaseAgent(stack, fields = {}) {
  const agent = await newCompact(stack, { ledger: 'records', ...fields });
  const { org, wallet } = agent;
  const base = baseOf(stack);
  const treasury = (await org.get('/v1/org')).base.address;
  await mintUsdcAt(stack.baseRpcUrl, treasury, 100_000_000n);
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '20', network: 'base' });
  const payee = randomBaseAddress();

  /** The books and Base both have `balance`, nothing is reserved, and Solana's window has been told of `spent`. */
  async function expectBase(balance: string, spent: string) {
    await eventually(async () => {
      expect(await agent.read()).toMatchObject({ base: { balance, reserved: '0.00' }, daily_spend: spent });
      expect(await base.balance(wallet.base.address)).toBe(usdc(balance));
      expect((await agent.chain.wallet(wallet.address)).dailySpend).toBe(usdc(spent));
      return true;
    }, 30_000);
  }

  const payOnBase = (amount, more = {}, headers = {}) => agent.pay(amount, { to: payee, ...more }, headers);
  return { ...agent, base, treasury, payee, payOnBase, expectBase };
}

/** As `startScriptedSeller`, on Base. */
export async function startBaseScriptedSeller(stack) {
  return scriptedSeller(await newBaseFacilitator(stack), baseTerms(stack, { amount: String(PRICE) }));
}

/** The same, by usage. */
export async function startUptoScriptedSeller(stack) {
  const facilitator = await newBaseFacilitator(stack);
  const byUsage = {
    scheme: 'upto',
    amount: String(PRICE),
    extra: { facilitatorAddress: facilitator.address },
  };
  return scriptedSeller(facilitator, baseTerms(stack, byUsage));
}

/** Waits until every authorization is final, and no wallet's keeper runs. */
export function atRest(db) {
  const busy = sql`select from authorizations where not is_final union all select from wallets where keeper is not null`;
  return eventually(async () => !(await db.first(busy)));
}

export async function expectCleanAudit(services, { org }) {
  await atRest(services.db);
  await eventually(async () => {
    const { differences, in_flight } = await auditAll(services, { orgId: org.id, lagMs: 0 });
    expect([differences, in_flight]).toEqual([[], { treasury: 0, wallet: 0, payment: 0, escrow: 0 }]);
    return true;
  }, 15_000);
}
