import { randomBytes } from 'node:crypto';
import { type AuditReport, type Difference, runAudit } from '../../src/money/recovery/audit.js';
import { evmAuditor } from '../../src/networks/evm/auditor.js';
import { solanaAuditor } from '../../src/networks/solana/audit/auditor.js';
import { signerFromSeed } from '../../src/networks/solana/signer.js';
import { requireCurrentSchema } from '../../src/platform/db/migrate.js';
import { createLog } from '../../src/platform/log.js';
import { reachChain } from '../chain.js';
import { reachDatabase } from '../database.js';
import { reachBase, reachTempo } from '../evm.js';
import { hasSolana, NETWORK_SETTINGS, requireKnownNetworks } from '../networks.js';
import { readServerSettings, type ServerSettings } from '../settings.js';

const PROGRESS_EVERY_MS = 1000;

function counts({ treasury, wallet, payment, escrow }: AuditReport['checked']): string {
  return `treasuries ${treasury}, wallets ${wallet}, payments ${payment}, escrows ${escrow}`;
}

function progressPrinter(): (report: AuditReport) => void {
  let printedAt = Number.NEGATIVE_INFINITY;
  return ({ checked }) => {
    if (performance.now() - printedAt < PROGRESS_EVERY_MS) return;
    printedAt = performance.now();
    console.error(`Checked so far: ${counts(checked)}`);
  };
}

function printDifference({ kind, id, message }: Difference): void {
  console.log(`${kind} ${id}: ${message}`);
}

function summaryOf({ checked, in_flight, difference_count }: AuditReport): string {
  const isAnyInFlight = Object.values(in_flight).some((count) => count > 0);
  return [
    `Checked: ${counts(checked)}.`,
    ...(isAnyInFlight ? [`In flight, and compared only in part: ${counts(in_flight)}.`] : []),
    difference_count === 0 ? 'No differences.' : `Differences: ${difference_count}.`,
  ].join('\n');
}

const KEYS: string[] = ['PURSER_FEE_PAYER', 'PURSER_BASE_RELAYER', 'PURSER_TEMPO_RELAYER'];

/** The audit signs nothing, so keys that hold nothing stand in for the operator's. */
function keylessSettings(): ServerSettings<'DATABASE_URL' | (typeof NETWORK_SETTINGS)[number]> {
  const names = (['DATABASE_URL', ...NETWORK_SETTINGS] as const).filter((name) => !KEYS.includes(name));
  return {
    ...readServerSettings(process.env, names),
    PURSER_FEE_PAYER: signerFromSeed(randomBytes(32)),
    PURSER_BASE_RELAYER: randomBytes(32),
    PURSER_TEMPO_RELAYER: randomBytes(32),
  };
}

export async function audit({ org, json }: { org?: string; json?: boolean }): Promise<void> {
  const settings = keylessSettings();
  const db = await reachDatabase(settings.DATABASE_URL, createLog('error'));
  try {
    await requireCurrentSchema(db);
    await requireKnownNetworks(db, settings);
    const auditors = hasSolana(settings)
      ? [solanaAuditor({ db, chain: await reachChain(db, settings) })]
      : [];
    for (const chain of [await reachBase(db, settings), await reachTempo(settings)])
      if (chain) auditors.push(evmAuditor({ db, chain }));
    const report = await runAudit(
      { db, auditors },
      { orgId: org, onProgress: progressPrinter(), onDifference: json ? undefined : printDifference },
    );
    console.log(json ? JSON.stringify(report, null, 2) : summaryOf(report));
    process.exitCode = report.difference_count === 0 ? 0 : 1;
  } finally {
    await db.close();
  }
}
