// MCP servers with a tool `free`, and a tool `forecast` that costs 0.25 USDC on Base and fails for Atlantis.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import express from 'express';
import { z } from 'zod';
import { installed } from '../../python/tools.js';
import { randomBaseAddress } from '../../support/base.js';
import { baseMppMethod, newBaseFacilitator } from '../../support/base-sellers.js';
import { listen, serveFacilitator } from '../../support/sellers.js';

const text = (words) => ({ content: [{ type: 'text', text: words }] });
const here = (name) => resolve('tests/clients/paid-tools', name);

/** It reports progress before it asks for payment, if the client wants that. `hold` is awaited after each report. */
export async function startMppxServer(stack, form: 'json' | 'sse') {
  const { Mppx, Transport } = await import('mppx/server');
  const { method, payTo } = await baseMppMethod(stack, 250_000n);
  const mppx = Mppx.create({
    methods: [{ ...method, transport: undefined }],
    transport: Transport.mcpSdk(),
    realm: 'seller',
    secretKey: payTo,
  });

  async function forecast({ city }, extra) {
    const { progressToken } = extra._meta ?? {};
    if (progressToken !== undefined) {
      await extra.sendNotification({
        method: 'notifications/progress',
        params: { progressToken, progress: 1 },
      });
      await seller.hold;
    }
    const result = await mppx.charge({ amount: '0.25' })(extra);
    if (result.status === 402) throw result.challenge;
    return result.withReceipt(
      city === 'Atlantis' ? { ...text('No such city'), isError: true } : text(`Sunny in ${city}`),
    );
  }

  const app = express().post('/mcp', express.json(), async (request, response) => {
    const server = new McpServer({ name: 'seller', version: '1' });
    server.registerTool('free', { inputSchema: { size: z.number().optional() } }, ({ size }) =>
      text(size ? 'é'.repeat(size) : 'for nothing'),
    );
    server.registerTool('forecast', { inputSchema: { city: z.string() } }, forecast);
    const transport = new StreamableHTTPServerTransport({
      sessionIdGenerator: undefined,
      enableJsonResponse: form === 'json',
    });
    await server.connect(transport);
    await transport.handleRequest(request, response, request.body);
  });
  const { url, close } = await listen(app.use((_request, response) => response.sendStatus(405)));
  const seller = { url: `${url}/mcp`, payTo, close, hold: undefined };
  return seller;
}

export async function startPythonServer(stack, form: 'json' | 'sse') {
  const [remote, payTo] = [await serveFacilitator(await newBaseFacilitator(stack)), randomBaseAddress()];
  const env = { ...process.env, PYTHONPATH: await installed(here('requirements.txt')), NO_PROXY: '*' };
  const child = spawn('python3', [here('seller.py'), remote.url, payTo, form], { env });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const exited = once(child, 'exit');
  const [port] = await Promise.race([
    once(child.stdout, 'data'),
    exited.then(() => Promise.reject(new Error(errors))),
  ]);
  return {
    url: `http://127.0.0.1:${Number(port)}/mcp`,
    payTo,
    close: () => Promise.all([child.kill('SIGKILL'), exited, remote.close()]),
  };
}
