import express, { Router } from 'express';
import { contentSecurityPolicy } from 'helmet';
import type { Route } from '../../money/services.js';
import { packagePath } from '../../platform/package-path.js';
import { openApiDocument } from './document.js';

/** Scalar, with all that would reach another host turned off. */
const CONFIGURATION = {
  withDefaultFonts: false,
  telemetry: false,
  proxyUrl: '',
  agent: { disabled: true },
  mcp: { disabled: true },
  showDeveloperTools: 'never',
  hideClientButton: true,
  documentDownloadType: 'json',
  authentication: { preferredSecurityScheme: 'bearer' },
};

/** Addresses are taken from the script's own, since behind a proxy the API may have a path. */
const START = `const root = new URL('..', document.currentScript.src).href.replace(/\\/$/, '');
Scalar.createApiReference('#reference', { ...${JSON.stringify(CONFIGURATION)}, url: root + '/openapi.json', servers: [{ url: root }] });
`;

const page = (root: string): string => `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Purser API</title>
    <link rel="icon" href="data:,">
  </head>
  <body>
    <div id="reference"></div>
    <noscript>The reference needs JavaScript. The same is in <a href="${root}/openapi.json">openapi.json</a>.</noscript>
    <script src="${root}/docs/scalar.js"></script>
    <script src="${root}/docs/start.js"></script>
  </body>
</html>
`;

/** A key can be typed into the page, so the browser lets it talk to this origin alone. */
const ownOriginOnly = contentSecurityPolicy({
  directives: {
    fontSrc: ["'self'"],
    styleSrc: ["'self'", "'unsafe-inline'"],
    frameAncestors: ["'none'"],
    upgradeInsecureRequests: null,
  },
});

export function openApiRouter(routes: Route[]): Router {
  // Made at the first request, since most processes never get one.
  let json: string | undefined;
  return Router()
    .get('/openapi.json', (_request, response) => {
      json ??= JSON.stringify(openApiDocument(routes));
      response.type('json').send(json);
    })
    .get('/docs', ownOriginOnly, (request, response) => {
      response.type('html').send(page(request.path.endsWith('/') ? '..' : '.'));
    })
    .use('/docs/start.js', (_request, response) => {
      response.type('js').send(START);
    })
    .use('/docs', express.static(packagePath('dist', 'reference'), { index: false, redirect: false }));
}
