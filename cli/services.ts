import type { GivenServices } from '../src/money/core.js';
import { createServices } from '../src/money/core.js';
import type { Options, Services } from '../src/money/services.js';
import type { BaseChain } from '../src/networks/base/chain.js';
import type { Evm, EvmChain } from '../src/networks/evm/chain.js';
import { createNetworks } from '../src/networks/registry.js';
import { solanaNetwork } from '../src/networks/solana/network.js';
import type { Solana } from '../src/networks/solana/solana.js';
import type { TempoChain } from '../src/networks/tempo/open.js';
import { watchChanges } from '../src/platform/db/changes.js';
import { createPresence } from '../src/platform/db/presence.js';
import { SetupError } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import { createGuardedClient } from '../src/platform/outbound/client.js';
import { requireSearchAttributes } from '../src/platform/temporal/search-attributes.js';
import { createStartQueue } from '../src/platform/temporal/start-queue.js';
import { createWorkflows } from '../src/platform/temporal/workflows.js';
import { keepTokenAlive } from '../src/platform/transit-token.js';
import { openStore } from './database.js';
import { type Running, withCleanup } from './lifecycle.js';
import { type Chains, turnOnNetworks } from './networks.js';
import type { ServerSettings } from './settings.js';
import { connectTemporal, type TemporalSettings } from './temporal.js';

function oidcOf(settings: ServerSettings): Options['oidc'] {
  const {
    PURSER_OIDC_ISSUER: issuer,
    PURSER_OIDC_CLIENT_ID: clientId,
    PURSER_OIDC_CLIENT_SECRET: clientSecret,
  } = settings;
  if (issuer && clientId && clientSecret) return { issuer, clientId, clientSecret };
  if (!issuer && !clientId && !clientSecret) return undefined;
  throw new SetupError(
    'Sign-in needs all of PURSER_OIDC_ISSUER, PURSER_OIDC_CLIENT_ID and PURSER_OIDC_CLIENT_SECRET.',
  );
}

function optionsOf(settings: ServerSettings, namespace: string): Options {
  const { PURSER_TEMPORAL_UI_URL: ui, PURSER_HOSTING_ORG: orgId } = settings;
  const prices = {
    createPrice: settings.PURSER_HOSTING_CREATE_PRICE,
    creditPrice: settings.PURSER_HOSTING_CREDIT_PRICE,
  };
  return {
    requestsPerSecond: settings.PURSER_RATE_LIMIT,
    maxUnfinished: settings.PURSER_MAX_UNFINISHED,
    violationsPerHour: settings.PURSER_VIOLATIONS_PER_HOUR,
    retentionDays: settings.PURSER_RETENTION_DAYS,
    depositPollSeconds: settings.PURSER_DEPOSIT_POLL_SECONDS,
    shutdownSeconds: settings.PURSER_SHUTDOWN_SECONDS,
    trustedProxies: settings.PURSER_TRUSTED_PROXIES,
    publicUrl: settings.PURSER_PUBLIC_URL,
    temporalUiUrl: ui && `${ui}/namespaces/${encodeURIComponent(namespace)}/workflows`,
    metricsToken: settings.PURSER_METRICS_TOKEN,
    oidc: oidcOf(settings),
    hosting: orgId ? { orgId, ...prices } : undefined,
  };
}

/** The core, and what each network that is on works with. */
export interface Opened {
  services: Services;
  solana: Solana | undefined;
  onBase: Evm<BaseChain> | undefined;
  onTempo: Evm<TempoChain> | undefined;
}

async function assemble(
  platform: GivenServices,
  { chain, base, tempo, defaultName }: Chains,
  settings: ServerSettings,
): Promise<Opened> {
  const baseNetwork = base && (await import('../src/networks/base/network.js')).baseNetwork;
  const tempoNetwork = tempo && (await import('../src/networks/tempo/network.js')).tempoNetwork;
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
    const evmOn = <Chain extends EvmChain>(on: Chain): Evm<Chain> => ({
      ...platform,
      chain: on,
      core,
      now: () => services.networks.now(on.definition.name),
      options: { depositPollSeconds, hasNumberedKeys: defaultName !== 'solana' },
    });
    const [onBase, onTempo] = [base && evmOn(base), tempo && evmOn(tempo)];
    Object.assign(opened, { solana, onBase, onTempo });
    const all = [
      solana && solanaNetwork(solana),
      onBase && baseNetwork?.(onBase),
      onTempo && tempoNetwork?.(onTempo),
    ];
    return createNetworks(
      all.filter((network) => network !== undefined),
      defaultName,
    );
  });
  return { services, solana: opened.solana, onBase: opened.onBase, onTempo: opened.onTempo };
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
    if (transit) onStop(keepTokenAlive(transit, log));
    const chains = await turnOnNetworks({ db, vault, transit }, settings, log);
    onStop(() => chains.chain?.push?.close());
    const { client, connection } = await connectTemporal(temporal);
    onStop(() => connection.close());
    await requireSearchAttributes(db, connection, temporal.namespace);
    const changes = watchChanges(settings.DATABASE_URL, db, log);
    onStop(() => changes.close());
    const starts = createStartQueue(db, changes, settings.PURSER_STARTS_AT_ONCE);
    const workflows = createWorkflows(client, db, starts, log);
    onStop(() => {
      starts.close();
      return workflows.settle();
    });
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
