// What the policy check and a person's decision share: the situation under the wallet's lock, and the choice of a rail.

import type { Verdict } from '../../../contracts/workflows/approval.js';
import { EXPECTED } from '../../../networks/fees.js';
import type { Rail } from '../../../networks/rail.js';
import { clock } from '../../../platform/clock.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { OutOfStep } from '../../../platform/errors.js';
import { waitForOperator } from '../../../store/out-of-sync.js';
import type { Locked, SpendRow } from '../../../store/spends.js';
import { type Claim, FEE_LIMITS, type FeeLimits } from '../../policy/fee-budget.js';
import { countUndelivered } from '../../policy/obstacles.js';
import type { Situation } from '../../policy/rules.js';
import type { Services } from '../../services.js';
import { IS_DOUBTED, isDuplicate } from '../repeats.js';
import { isEscrow, railsOf, recipientsOf, type Subject } from './subjects.js';
import type { Draft } from './update.js';
import { takeSequence } from './violations.js';

export interface Conditions extends FeeLimits {
  /** Why the request itself is void, if it is. */
  objection: 'Duplicate' | 'InDoubt' | 'KeyRevoked' | null;
}

/** Read behind the wallet's lock, in the same round trip. */
export function readConditions(db: Queryable, spendId: string): Promise<Conditions> {
  return db.one<Conditions>(sql`
    select ${FEE_LIMITS}, case
      when ${isDuplicate(sql`s.id`)} then 'Duplicate'
      when ${IS_DOUBTED} then 'InDoubt'
      when exists (select from api_keys where id = s.key_id and revoked_at is not null) then 'KeyRevoked'
    end as objection
    from spends s join organisations o on o.id = s.org_id where s.id = ${spendId}`);
}

/** The rail that a spend would take, and all that the rules need. The wallet must not count the spend's own reservation. */
export async function situate(
  services: Services,
  db: Queryable,
  locked: Locked<Subject>,
  given: Pick<Situation, 'shared' | 'session' | 'chainTime'>,
): Promise<{ rail: Rail; situation: Situation }> {
  const { spend, wallet, policy } = locked;
  const rail = railsOf(services, spend).find((one) => one.accepts(locked));
  if (!rail) throw new OutOfStep(`No rail accepts ${spend.id}`);
  const payees = policy.allowed_payees ? await recipientsOf(db, spend) : undefined;
  const isOwnRequest = !isEscrow(spend) && spend.call !== null && spend.call.source !== 'credentials';
  const undelivered = await countUndelivered(db, wallet, policy, spend.domain);
  const outflow = { amount: spend.amount, pocket: rail.pocket };
  const capBreach = services.networks.get(spend.network).capBreach?.(wallet, outflow, given.chainTime);
  return {
    rail,
    situation: {
      ...given,
      spend: { ...spend, payees, isOwnRequest },
      undelivered,
      wallet,
      policy,
      capBreach,
      now: clock.date(),
    },
  };
}

/** What puts an allowed spend on a rail. */
export function onRail(
  draft: Draft<Subject>,
  row: SpendRow,
  { via, pocket, sequenced }: Rail,
): Partial<SpendRow> {
  return {
    state: 'reserved',
    via,
    pocket,
    sequence: sequenced === 'never' ? null : takeSequence(draft, row),
  };
}

export function feeClaimOf({ id, org_id, network }: SpendRow, rail: Rail, createsAccount = false): Claim {
  const paysRent = rail.sequenced !== 'never' || createsAccount;
  return { orgId: org_id, subject: id, network, lamports: paysRent ? EXPECTED.account : EXPECTED.signature };
}

/** A repeated activity finds the spend further on, and must give the verdict that led there. */
export function verdictOf({ id, state, approval, violation, via }: SpendRow): Verdict {
  if (state === 'in_doubt') throw waitForOperator(id);
  if (state === 'awaiting_approval' && approval)
    return { status: state, expiresAt: Date.parse(approval.expires_at) };
  if (violation) return { status: 'blocked', rule: violation.rule };
  if (state === 'new') throw new OutOfStep('The spend has not been checked against its policy');
  if (state === 'released') return { status: 'failed' };
  return via ? { status: 'allowed', via } : { status: 'allowed' };
}
