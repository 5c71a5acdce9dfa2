import { rmSync } from 'node:fs';

export default async function tearDown() {
  const { dataDir, postgres, temporal } = globalThis.sharedServers;
  await Promise.all([postgres.stop(), temporal.stop()]);
  rmSync(dataDir, { recursive: true, force: true });
}
