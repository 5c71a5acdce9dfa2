import { turnOnBase } from '../src/money/base-start.js';
import type { Options, Services } from '../src/money/services.js';
import { WEI_PER_GWEI } from '../src/networks/evm.js';
import { solanaNetwork } from '../src/networks/solana/network.js';
import { watchChanges } from '../src/platform/db/changes.js';
import type { Log } from '../src/platform/log.js';
import { createGuardedClient } from '../src/platform/outbound/client.js';
import { requireSearchAttributes } from '../src/platform/temporal/search-attributes.js';
import { createWorkflows } from '../src/platform/temporal/workflows.js';
import { reachBase } from './base.js';
import { reachChain } from './chain.js';
import { openStore } from './database.js';
import { type Running, withCleanup } from './lifecycle.js';
import { warnOfOldProgram } from './program-check.js';
import type { Settings } from './settings.js';
import { connectTemporal, type TemporalSettings } from './temporal.js';

function optionsOf(settings: Settings, namespace: string): Options {
  const { PURSER_TEMPORAL_UI_URL: ui, PURSER_HOSTING_ORG: orgId } = settings;
  const prices = {
    createPrice: settings.PURSER_HOSTING_CREATE_PRICE,
    creditPrice: settings.PURSER_HOSTING_CREDIT_PRICE,
  };
  return {
    requestsPerSecond: settings.PURSER_RATE_LIMIT,
    violationsPerHour: settings.PURSER_VIOLATIONS_PER_HOUR,
    ledgerIntervalSeconds: settings.PURSER_LEDGER_INTERVAL_SECONDS,
    retentionDays: settings.PURSER_RETENTION_DAYS,
    depositPollSeconds: settings.PURSER_DEPOSIT_POLL_SECONDS,
    feeReserve: {
      solana: BigInt(settings.PURSER_FEE_RESERVE),
      base: BigInt(settings.PURSER_BASE_GAS_RESERVE) * WEI_PER_GWEI,
    },
    solPerEth: BigInt(settings.PURSER_SOL_PER_ETH),
    trustedProxies: settings.PURSER_TRUSTED_PROXIES,
    publicUrl: settings.PURSER_PUBLIC_URL,
    temporalUiUrl: ui && `${ui}/namespaces/${encodeURIComponent(namespace)}/workflows`,
    metricsToken: settings.PURSER_METRICS_TOKEN,
    hosting: orgId ? { orgId, ...prices } : undefined,
  };
}

/** Connects to every back end, or names the setting that is wrong. */
export function openServices(
  settings: Settings,
  temporal: TemporalSettings,
  log: Log,
): Promise<Running<{ services: Services }>> {
  return withCleanup(async (onStop) => {
    const { db, vault, transit } = await openStore(settings, log);
    onStop(() => db.close());
    const chain = await reachChain(db, settings);
    await warnOfOldProgram(chain, log);
    const base = await reachBase(db, settings);
    if (base) await turnOnBase({ db, vault, transit, chain }, base);
    const { client, connection } = await connectTemporal(temporal);
    onStop(() => connection.close());
    await requireSearchAttributes(connection, temporal.namespace);

    const workflows = createWorkflows(client, db, log);
    onStop(() => workflows.settle());
    const changes = watchChanges(settings.DATABASE_URL, db, log);
    onStop(() => changes.close());
    const outbound = createGuardedClient({
      allowNetworks: settings.PURSER_ALLOW_NETWORKS,
      proxy: settings.PURSER_OUTBOUND_PROXY,
    });
    onStop(() => outbound.close());
    const options = optionsOf(settings, temporal.namespace);
    return {
      services: {
        db,
        changes,
        vault,
        transit,
        chain,
        network: solanaNetwork(chain, base?.market),
        base,
        workflows,
        outbound,
        log,
        options,
      },
    };
  });
}
