import { isIPv6 } from 'node:net';
import { type Request, Router } from 'express';
import { directFetch } from '../clients/typescript/src/direct-fetch.js';
import { Purser } from '../clients/typescript/src/index.js';
import { presentedKey } from '../src/money/orgs/authenticate.js';
import type { Services } from '../src/money/services.js';
import { ApiError, forbidden } from '../src/platform/errors.js';
import { readJson } from '../src/platform/http/read-body.js';
import type { RouteContext } from '../src/platform/http/serve-route.js';
import { packageVersion } from '../src/platform/package-version.js';

/** Where this process got the request. No header has a say in it, since the caller's key is sent there. */
function ownUrl({ socket: { localAddress = '', localPort } }: Request): string {
  return `http://${isIPv6(localAddress) ? `[${localAddress}]` : localAddress}:${localPort}`;
}

function isFromOtherSite(request: Request, publicUrl: string | undefined): boolean {
  const origin = request.get('origin');
  if (origin === undefined) return false;
  return (
    !URL.canParse(origin) ||
    ![request.host, publicUrl && new URL(publicUrl).host].includes(new URL(origin).host)
  );
}

/** MCP over HTTP. Its tools call the API with the caller's key, as `purser mcp` does, so every limit holds alike. */
export function mcpRouter({ services, authenticate }: RouteContext<Services>): Router {
  return Router()
    .post('/mcp', async (request, response) => {
      const { wallet } = await authenticate(request);
      if (!wallet)
        throw forbidden(
          'MCP needs an agent key, which is bound to one wallet and its policy. Make one with POST /v1/keys.',
        );
      if (isFromOtherSite(request, services.options.publicUrl))
        throw forbidden('MCP takes no requests from the pages of other sites.');
      const body = await readJson(request, response);
      if (Array.isArray(body))
        throw new ApiError(400, 'invalid_request', 'Send one JSON-RPC message in a request, and no batch.');
      const purser = new Purser({
        baseUrl: ownUrl(request),
        apiKey: presentedKey(request),
        fetch: directFetch(),
      });
      // Most processes never get such a request, and need not load the library.
      const { answerMcp } = await import('../src/clients/mcp/http.js');
      await answerMcp(purser, wallet.agent_id, packageVersion(), { request, response, body });
    })
    .use('/mcp', (request, _response, next) => {
      if (request.path !== '/') return next();
      throw new ApiError(
        405,
        'method_not_allowed',
        'MCP is served here by POST alone, with no stream and no session.',
        {},
        { Allow: 'POST' },
      );
    });
}
