import { setFlagsFromString } from 'node:v8';
import express from 'express';
import { createLog } from '../../src/platform/log.js';
import { operationsRouter } from '../../src/server/operations/router.js';
import { interruption, withCleanup } from '../lifecycle.js';
import { listenHttp } from '../listen-http.js';
import { openServices } from '../services.js';
import { readServerSettings } from '../settings.js';
import { startWorker } from '../start-worker.js';
import { readTemporalSettings } from '../temporal.js';

export async function worker({ port }: { port?: number }): Promise<void> {
  // On a machine with memory to spare, V8 lets the heap grow to four times what is live before it collects.
  setFlagsFromString('--heap-growing-percent=50');
  const settings = readServerSettings(process.env);
  const temporal = readTemporalSettings(process.env);
  const log = createLog(settings.PURSER_LOG_LEVEL);
  const running = await withCleanup(async (onStop) => {
    const { services, stop } = await openServices(settings, temporal, log);
    onStop(stop);
    const workers = await startWorker(services, temporal);
    onStop(workers.stop);
    if (port === undefined) return { failure: workers.failure, url: undefined };
    const health = await listenHttp({ host: settings.PURSER_HOST, port }, (closing) =>
      express().use(operationsRouter({ services, closing })),
    );
    onStop(health.stop);
    return { failure: workers.failure, url: health.url };
  });
  const interrupted = interruption();
  log.info({ url: running.url }, 'the worker is running');
  await Promise.race([interrupted, running.failure]).finally(() => {
    log.info('stopping');
    return running.stop();
  });
}
