import { createLog } from '../../src/platform/log.js';
import { interruption, withCleanup } from '../lifecycle.js';
import { openServices } from '../services.js';
import { readServerSettings } from '../settings.js';
import { startApi } from '../start-api.js';
import { readTemporalSettings } from '../temporal.js';

export async function serve({ port }: { port?: number }): Promise<void> {
  const settings = readServerSettings(process.env);
  const log = createLog(settings.PURSER_LOG_LEVEL);
  const running = await withCleanup(async (onStop) => {
    const { services, stop } = await openServices(settings, readTemporalSettings(process.env), log);
    onStop(stop);
    const api = await startApi(services, { host: settings.PURSER_HOST, port: port ?? settings.PURSER_PORT });
    onStop(api.stop);
    return { url: api.url };
  });
  const interrupted = interruption();
  log.info({ url: running.url }, 'the API is listening');
  await interrupted;
  log.info('stopping');
  await running.stop();
}
