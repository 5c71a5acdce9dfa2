import type { IncomingMessage, ServerResponse } from 'node:http';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import type { Purser } from '../../../clients/typescript/src/index.js';
import { createMcpServer } from './server.js';

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** The request's JSON. */
  body: unknown;
}

/** Answers one request of MCP's Streamable HTTP transport. It keeps no session, so any API process can take the next. */
export async function answerMcp(
  purser: Purser,
  agentId: string,
  version: string,
  { request, response, body }: Exchange,
): Promise<void> {
  const server = createMcpServer(purser, agentId, version);
  const transport = new StreamableHTTPServerTransport({
    sessionIdGenerator: undefined,
    enableJsonResponse: true,
  });
  response.once('close', () => void server.close());
  await server.connect(transport);
  await transport.handleRequest(request, response, body);
}
