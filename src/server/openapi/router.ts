import { Router } from 'express';
import type { Route } from '../../platform/http/route.js';
import { openApiDocument } from './document.js';
import { referencePage } from './reference/page.js';

function publish(routes: Route[]): { json: string; page: string } {
  const document = openApiDocument(routes);
  return { json: JSON.stringify(document), page: referencePage(document) };
}

export function openApiRouter(routes: Route[]): Router {
  // Made at the first request, since most processes never get one.
  let published: ReturnType<typeof publish> | undefined;
  return Router()
    .get('/openapi.json', (_request, response) => {
      published ??= publish(routes);
      response.type('json').send(published.json);
    })
    .get('/docs', (_request, response) => {
      published ??= publish(routes);
      response.type('html').send(published.page);
    });
}
