import express, { Router } from 'express';
import { contentSecurityPolicy } from 'helmet';
import { packagePath } from '../platform/package-path.js';

const ASSETS = '/dashboard/assets';

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24">
  <rect width="24" height="24" rx="6" fill="#0f766e"/>
  <path d="M9 18V6.5h4a3.5 3.5 0 0 1 0 7H9" fill="none" stroke="#fff" stroke-width="2.4"/>
</svg>`;

/** `root` leads back to the API's own root, which behind a proxy need not be the origin's. */
const page = (root: string): string => `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="light dark">
    <title>Purser</title>
    <link rel="icon" href="data:image/svg+xml,${encodeURIComponent(ICON)}">
    <link rel="stylesheet" href="${root}${ASSETS}/main.css">
    <script type="module" src="${root}${ASSETS}/main.js"></script>
  </head>
  <body>
    <div id="root"></div>
    <noscript>The dashboard needs JavaScript.</noscript>
  </body>
</html>
`;

/** The page holds an admin key, so it narrows the API's policy to its own origin, and no page may frame it. */
const ownOriginOnly = contentSecurityPolicy({
  directives: {
    fontSrc: ["'self'"],
    styleSrc: ["'self'"],
    frameAncestors: ["'none'"],
    upgradeInsecureRequests: null,
  },
});

export function dashboardRouter(): Router {
  const router = Router();
  router.use(ASSETS, express.static(packagePath('dist', 'dashboard'), { index: false, redirect: false }));
  router.get('/', (_request, response) => response.redirect('dashboard'));
  // The app reads the path, so each one gets the same page. A missing asset stays a 404.
  router.get(/^\/dashboard(?:$|\/(?!assets\/))/, ownOriginOnly, (request, response) => {
    const root = `.${'/..'.repeat(request.path.split('/').length - 2)}`;
    response.set('Cache-Control', 'no-cache').type('html').send(page(root));
  });
  return router;
}
