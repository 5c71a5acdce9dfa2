import type { WalletFields } from '../../contracts/schemas/wallet.js';
import type { Transaction } from '../../platform/db/database.js';
import { EXPECTED, requireFees } from '../fees/budget.js';
import { requireLedgerProgram } from '../program-needs.js';
import type { Services } from '../services.js';
import { callKeeper } from './keeper.js';
import { chainIdOf, saveWallet, type WalletRow } from './store.js';

/** Changes a locked wallet's ledger or float. Payments in flight end the way they were admitted. */
export async function chooseLedger(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  { ledger = wallet.ledger, float = wallet.float_limit }: Pick<WalletFields, 'ledger' | 'float'>,
): Promise<WalletRow> {
  if (ledger === wallet.ledger && float === wallet.float_limit) return wallet;
  let { ledger_address } = wallet;
  if (ledger === 'compact') {
    if (!ledger_address) await requireLedgerProgram(services);
    const lamports = ledger_address ? EXPECTED.signature : EXPECTED.ledger;
    await requireFees(tx, { orgId: wallet.org_id, subject: wallet.id, lamports });
    ledger_address ??= services.chain.program.addresses.ledger(chainIdOf(wallet)).toBase58();
  }
  const saved = saveWallet(tx, wallet, { ledger, float_limit: float, ledger_address });
  return ledger_address ? callKeeper(services, tx, saved, 'now') : saved;
}
