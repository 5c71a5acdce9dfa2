import { createServices } from '../src/money/core.js';
import type { Options, Services } from '../src/money/services.js';
import { type Evm, WEI_PER_GWEI } from '../src/networks/evm/chain.js';
import { createNetworks } from '../src/networks/registry.js';
import { solanaNetwork } from '../src/networks/solana/network.js';
import type { Solana } from '../src/networks/solana/solana.js';
import { watchChanges } from '../src/platform/db/changes.js';
import { createPresence } from '../src/platform/db/presence.js';
import type { Log } from '../src/platform/log.js';
import { createGuardedClient } from '../src/platform/outbound/client.js';
import { requireSearchAttributes } from '../src/platform/temporal/search-attributes.js';
import { createWorkflows } from '../src/platform/temporal/workflows.js';
import { openStore } from './database.js';
import { type Running, withCleanup } from './lifecycle.js';
import { type Chains, turnOnNetworks } from './networks.js';
import type { ServerSettings } from './settings.js';
import { connectTemporal, type TemporalSettings } from './temporal.js';

function optionsOf(settings: ServerSettings, namespace: string): Options {
  const { PURSER_TEMPORAL_UI_URL: ui, PURSER_HOSTING_ORG: orgId } = settings;
  const prices = {
    createPrice: settings.PURSER_HOSTING_CREATE_PRICE,
    creditPrice: settings.PURSER_HOSTING_CREDIT_PRICE,
  };
  return {
    requestsPerSecond: settings.PURSER_RATE_LIMIT,
    violationsPerHour: settings.PURSER_VIOLATIONS_PER_HOUR,
    retentionDays: settings.PURSER_RETENTION_DAYS,
    depositPollSeconds: settings.PURSER_DEPOSIT_POLL_SECONDS,
    shutdownSeconds: settings.PURSER_SHUTDOWN_SECONDS,
    trustedProxies: settings.PURSER_TRUSTED_PROXIES,
    publicUrl: settings.PURSER_PUBLIC_URL,
    temporalUiUrl: ui && `${ui}/namespaces/${encodeURIComponent(namespace)}/workflows`,
    metricsToken: settings.PURSER_METRICS_TOKEN,
    hosting: orgId ? { orgId, ...prices } : undefined,
  };
}

/** The core, and what each network that is on works with. */
export interface Opened {
  services: Services;
  solana: Solana | undefined;
  evm: Evm | undefined;
}

async function assemble(
  platform: Omit<Services, 'networks'>,
  { chain, base, defaultName }: Chains,
  settings: ServerSettings,
): Promise<Opened> {
  const loaded = base && (await import('../src/networks/evm/network.js'));
  const { depositPollSeconds } = platform.options;
  const opened: Partial<Opened> = {};
  const services: Services = createServices(platform, (core) => {
    const solana = chain && {
      ...platform,
      chain,
      core,
      options: {
        depositPollSeconds,
        ledgerIntervalSeconds: settings.PURSER_LEDGER_INTERVAL_SECONDS,
        feeReserve: BigInt(settings.PURSER_FEE_RESERVE),
      },
    };
    const evm = base && {
      ...platform,
      chain: base,
      core,
      now: () => services.networks.now('base'),
      options: {
        depositPollSeconds,
        isDefault: defaultName === 'base',
        gasReserve: BigInt(settings.PURSER_BASE_GAS_RESERVE) * WEI_PER_GWEI,
        lamportsPerGwei: BigInt(settings.PURSER_SOL_PER_ETH),
      },
    };
    Object.assign(opened, { solana, evm });
    return createNetworks(
      [solana && solanaNetwork(solana), evm && loaded?.evmNetwork(evm)].filter(
        (network) => network !== undefined,
      ),
      defaultName,
    );
  });
  return { services, solana: opened.solana, evm: opened.evm };
}

/** Connects to every back end, or names the setting that is wrong. */
export function openServices(
  settings: ServerSettings,
  temporal: TemporalSettings,
  log: Log,
): Promise<Running<Opened>> {
  return withCleanup(async (onStop) => {
    const { db, vault, transit } = await openStore(settings, log);
    onStop(() => db.close());
    const chains = await turnOnNetworks({ db, vault, transit }, settings, log);
    const { client, connection } = await connectTemporal(temporal);
    onStop(() => connection.close());
    await requireSearchAttributes(connection, temporal.namespace);
    const workflows = createWorkflows(client, db, log);
    onStop(() => workflows.settle());
    const changes = watchChanges(settings.DATABASE_URL, db, log);
    onStop(() => changes.close());
    const presence = createPresence(settings.DATABASE_URL);
    onStop(() => presence.close());
    const outbound = createGuardedClient({
      allowNetworks: settings.PURSER_ALLOW_NETWORKS,
      proxy: settings.PURSER_OUTBOUND_PROXY,
    });
    onStop(() => outbound.close());
    const options = optionsOf(settings, temporal.namespace);
    return assemble(
      { db, changes, presence, vault, transit, workflows, outbound, log, options },
      chains,
      settings,
    );
  });
}
