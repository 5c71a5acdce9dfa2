import { once } from 'node:events';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { createMcpServer } from '../../src/clients/mcp/server.js';
import { SetupError } from '../../src/platform/errors.js';
import { packageVersion } from '../../src/platform/package-version.js';
import { connectClient } from '../client-settings.js';
import { interruption } from '../lifecycle.js';

function adminKeyRefusal(baseUrl: string): string {
  return [
    'purser mcp needs an agent key. This is an admin key, which can lift every limit.',
    "Make a key for the agent's wallet, and set PURSER_API_KEY to it:",
    `  curl ${baseUrl}/v1/keys -H "Authorization: Bearer <admin key>" -d '{"role":"agent","agent_id":"<agent>"}'`,
  ].join('\n');
}

/** Standard output carries the protocol, so nothing else may be printed there. */
export async function mcp(): Promise<void> {
  const { purser, baseUrl, key } = await connectClient();
  if (key.agent_id === null) throw new SetupError(adminKeyRefusal(baseUrl));
  const server = createMcpServer(purser, key.agent_id, packageVersion());
  const ended = Promise.race([once(process.stdin, 'end'), interruption()]);
  await server.connect(new StdioServerTransport());
  console.error(`Serving the wallet of ${key.agent_id} over stdio.`);
  await ended;
  await server.close();
}
