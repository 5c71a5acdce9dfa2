import { Client, Connection, type ConnectionOptions } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { describeError, SetupError } from '../src/platform/errors.js';

export interface TemporalSettings {
  connection: Pick<ConnectionOptions, 'address' | 'tls'> & {
    apiKey?: string;
    metadata?: Record<string, string>;
  };
  namespace: string;
}

/** Temporal's own TEMPORAL_* variables. A profile file counts only when one of them names it. */
export function readTemporalSettings(env: NodeJS.ProcessEnv): TemporalSettings {
  const given = Object.entries(env).flatMap(([name, value]) =>
    name.startsWith('TEMPORAL_') && value?.trim() ? [[name, value.trim()]] : [],
  );
  const overrideEnvVars: Record<string, string> = Object.fromEntries(given);
  try {
    const disableFile = !overrideEnvVars.TEMPORAL_CONFIG_FILE && !overrideEnvVars.TEMPORAL_PROFILE;
    const { connectionOptions, namespace = 'default' } = loadClientConnectConfig({
      overrideEnvVars,
      disableFile,
    });
    const { address = 'localhost:7233', tls, apiKey, metadata } = connectionOptions;
    return {
      connection: { address, tls, apiKey, metadata: metadata as Record<string, string> | undefined },
      namespace,
    };
  } catch (error) {
    throw new SetupError(`A TEMPORAL_* setting is wrong: ${describeError(error)}`);
  }
}

export async function connectTemporal({
  connection: options,
  namespace,
}: TemporalSettings): Promise<{ client: Client; connection: Connection }> {
  const connection = await Connection.connect({
    ...options,
    // gRPC's own pause between reconnections grows to two minutes.
    channelArgs: { 'grpc.max_reconnect_backoff_ms': 2000 },
  }).catch((error) => {
    throw new SetupError(
      `Temporal does not answer at ${options.address} (${describeError(error)}). Check TEMPORAL_ADDRESS, and TEMPORAL_TLS or TEMPORAL_API_KEY if it needs them.`,
    );
  });
  try {
    await connection.workflowService.describeNamespace({ namespace });
  } catch (error) {
    await connection.close();
    throw new SetupError(
      `The Temporal namespace "${namespace}" cannot be used (${describeError(error)}). Check TEMPORAL_NAMESPACE, or run: temporal operator namespace create --namespace ${namespace}`,
    );
  }
  return { client: new Client({ connection, namespace }), connection };
}
