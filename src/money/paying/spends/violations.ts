// A refused spend is proven like any other: by an entry, or by a record of its own.

import type { Violation } from '../../../contracts/schemas/spend.js';
import { EXPECTED } from '../../../networks/fees.js';
import type { Notary, WrittenRecord } from '../../../networks/notary.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { lockSpend, type SpendRow } from '../../../store/spends.js';
import { claimFees, dropClaims } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import { isEscrow, type Read, type Subject } from './subjects.js';
import { type Draft, type Update, updateSpend } from './update.js';

function blockedEvent(violation: Violation | null): 'payment.rate_limited' | 'payment.blocked' {
  return violation?.rule === 'rate_limit' ? 'payment.rate_limited' : 'payment.blocked';
}

/** The rule's own message asks for an endpoint, which an escrow cannot have. */
function inEscrowTerms(violation: Violation): Violation {
  if (violation.rule !== 'domain_not_allowed') return violation;
  const message =
    'The policy allows only listed domains, and an escrow has no domain. Open it from a wallet whose policy has no allowed_domains.';
  return { ...violation, message };
}

/** A spend keeps a sequence that it has. */
export function takeSequence(draft: Draft<Subject>, row: SpendRow): bigint {
  if (row.sequence !== null) return row.sequence;
  const sequence = draft.wallet.next_sequence;
  draft.wallet = { ...draft.wallet, next_sequence: sequence + 1n };
  return sequence;
}

/** A record costs the operator rent, so a runaway agent gets only so many an hour, and none past the fee budget. */
async function mayRecord(
  { options }: Services,
  tx: Transaction,
  { network }: Notary,
  { id, org_id, wallet_id }: SpendRow,
): Promise<boolean> {
  dropClaims(tx, [id]);
  const { recorded } = await tx.one<{ recorded: number }>(sql`
    select count(*)::int as recorded from spends
    where wallet_id = ${wallet_id} and sequence is not null and blocked_at > now() - interval '1 hour'`);
  if (recorded >= options.violationsPerHour) return false;
  return !(await claimFees(tx, { orgId: org_id, subject: id, network, lamports: EXPECTED.account }));
}

/** One that gets a record stays `pending` until that is written, so that its response and its event can name it. */
export async function blocking<Row extends Subject>(
  services: Services,
  tx: Transaction,
  draft: Draft<Row>,
  row: Row,
  found: Violation,
): Promise<Update<Row>> {
  const violation = isEscrow(row) ? inEscrowTerms(found) : found;
  const notary = services.networks.notaryOf(draft.wallet);
  const via = notary?.violationVia(draft.wallet, row) ?? null;
  const spend = { state: 'blocked', violation, via, is_unproven: !notary } as const;
  if (notary && !via && (await mayRecord(services, tx, notary, row)))
    return { row, spend: { ...spend, sequence: takeSequence(draft, row) }, changes: { status: 'pending' } };
  return {
    row,
    spend: { ...spend, sequence: null },
    changes: { status: 'blocked' },
    event: blockedEvent(violation),
  };
}

/** Without a record, the refusal is announced all the same. */
export function bookViolation<Row extends Subject>(
  services: Services,
  id: string,
  read: Read<Row>,
  record: WrittenRecord | undefined,
): Promise<Row> {
  return services.db.transaction(async (tx) => {
    const { spend: row, wallet } = await lockSpend(tx, id, read);
    if (row.status === 'blocked' || row.state !== 'blocked') return row;
    return updateSpend(services, tx, wallet, {
      row,
      spend: record ? { record_address: record.address } : { sequence: null },
      changes: {
        status: 'blocked',
        ...(record && { signature: record.signature, slot: BigInt(record.slot) }),
      },
      event: blockedEvent(row.violation),
    });
  });
}

/** Writes a blocked spend's record, if one is due. */
export async function recordViolation<Row extends Subject>(
  services: Services,
  id: string,
  read: Read<Row>,
  signal: AbortSignal,
): Promise<Row> {
  const row = await read(services.db, id);
  if (row.status === 'blocked' || !row.violation) return row;
  const record =
    row.sequence === null ? undefined : await services.networks.notary?.recordViolation(row, signal);
  return bookViolation(services, id, read, record);
}
