import { sql } from '../../../platform/db/database.js';
import { walletPages } from '../../../store/wallets.js';
import type { Auditor } from '../../audit.js';
import type { Sources } from '../solana.js';
import { auditEscrow } from './escrows.js';
import { auditPayments } from './payments.js';
import { withSignatures } from './signatures.js';
import { auditTreasury } from './treasuries.js';
import { findUnknownRecords, findUnknownWallets } from './unknown.js';
import { auditWallets } from './wallets.js';

export function solanaAuditor(sources: Sources): Auditor {
  return {
    network: 'solana',
    treasury: (orgId) => auditTreasury(sources, orgId),
    wallets: (ids) => auditWallets(sources, ids),
    payments: (rows) =>
      auditPayments(
        sources,
        rows.filter(({ is_unproven }) => !is_unproven),
      ),
    escrows: async (rows) =>
      withSignatures(sources, rows, await Promise.all(rows.map((row) => auditEscrow(sources, row)))),
    async findUnknown(org, onUnknown) {
      await findUnknownWallets(sources, org, onUnknown);
      for await (const page of walletPages(sources.db, sql`org_id = ${org.id}`))
        await Promise.all(page.map((wallet) => findUnknownRecords(sources, wallet, onUnknown)));
    },
  };
}
