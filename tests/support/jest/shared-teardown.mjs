import { once } from 'node:events';
import { rmSync } from 'node:fs';

export default async function tearDown() {
  for (const child of globalThis.sharedProcesses) {
    if (child.kill()) await once(child, 'exit');
  }
  if (process.env.PURSER_TEST_KEEP) console.log(`Kept ${process.env.PURSER_TEST_DATA_DIR}`);
  else rmSync(process.env.PURSER_TEST_DATA_DIR, { recursive: true, force: true });
}
