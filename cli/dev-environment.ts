import { devCredentials } from '../src/dev/credentials.js';
import type { Infrastructure } from '../src/dev/infrastructure.js';
import { SOLANA_SETTINGS, settingsSchema } from './settings.js';

const LOOPBACK = '127.0.0.0/8,::1/128';

/** All that `serve` and `worker` need to join a data folder. Of the user's settings, only the tuning ones carry over. */
export function devEnvironment(
  infra: Infrastructure,
  dataDir: string,
  userEnv: NodeJS.ProcessEnv,
): Record<string, string> {
  const { masterKey, feePayerPath, relayerPath } = devCredentials(dataDir);
  const tuning = Object.keys(settingsSchema.shape).flatMap((name) =>
    userEnv[name] ? [[name, userEnv[name]]] : [],
  );
  const given: Record<string, string> = Object.fromEntries(tuning);
  for (const name of [
    'PURSER_PREVIOUS_MASTER_KEYS',
    'BASE_RPC_URL',
    'PURSER_BASE_RELAYER',
    'TEMPO_RPC_URL',
    'PURSER_TEMPO_RELAYER',
    ...SOLANA_SETTINGS,
  ])
    delete given[name];
  return {
    PURSER_DEPOSIT_POLL_SECONDS: '2',
    PURSER_LEDGER_INTERVAL_SECONDS: '2',
    ...given,
    DATABASE_URL: infra.databaseUrl,
    TEMPORAL_ADDRESS: infra.temporalAddress,
    TEMPORAL_NAMESPACE: infra.temporalNamespace,
    PURSER_MASTER_KEY: masterKey,
    ...(infra.rpcUrl && {
      SOLANA_RPC_URL: infra.rpcUrl,
      PURSER_PROGRAM_ID: infra.programId,
      PURSER_USDC_MINT: infra.usdcMint,
      PURSER_FEE_PAYER: feePayerPath,
    }),
    ...(infra.baseRpcUrl && { BASE_RPC_URL: infra.baseRpcUrl, PURSER_BASE_RELAYER: relayerPath }),
    ...(infra.tempoRpcUrl && { TEMPO_RPC_URL: infra.tempoRpcUrl, PURSER_TEMPO_RELAYER: relayerPath }),
    PURSER_ALLOW_NETWORKS: [LOOPBACK, given.PURSER_ALLOW_NETWORKS].filter(Boolean).join(','),
    PURSER_HOST: '127.0.0.1',
    PURSER_TEMPORAL_UI_URL: infra.temporalUiUrl,
  };
}

/** `KEY=value` lines that both a shell and an env-file parser read. Quotes appear only where they must. */
export function toEnvFile(env: Record<string, string>): string {
  const quote = (value: string): string => {
    if (/^[\w@%+=:,./-]*$/.test(value)) return value;
    return value.includes("'") ? `"${value}"` : `'${value}'`;
  };
  return Object.entries(env)
    .map(([name, value]) => `${name}=${quote(value)}\n`)
    .join('');
}
