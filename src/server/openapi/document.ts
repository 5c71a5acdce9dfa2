import { publicRoutes } from '../../money/selling/public-routes.js';
import type { Route } from '../../platform/http/route.js';
import { packageVersion } from '../../platform/package-version.js';
import { errorComponents } from './errors.js';
import { addExamples } from './examples.js';
import { publicOperations, serverOperations } from './keyless.js';
import { keyedOperation } from './operations.js';
import { proxyOperations } from './proxy.js';
import { SchemaCollector } from './schemas.js';
import { signInOperations } from './sign-in.js';
import type { OpenApiDocument, Paths, PlacedOperation } from './types.js';
import { webhookOperations } from './webhooks.js';

const DESCRIPTION = [
  'Purser pays for AI agents in USDC on Solana, Base and Tempo, within the policies that their owners set.',
  'Send an API key as "Authorization: Bearer" or "X-API-Key". Amounts are decimal strings. Lists come newest first.',
  'A request with an unknown field is refused. An answer may gain fields in a later version.',
].join(' ');

const SECURITY_SCHEMES: OpenApiDocument['components']['securitySchemes'] = {
  bearer: {
    type: 'http',
    scheme: 'bearer',
    description: 'An API key. Each route names the roles that may call it.',
  },
  apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key', description: 'The same keys.' },
  endpointKey: { type: 'apiKey', in: 'header', name: 'X-API-Key', description: "A hosted endpoint's key." },
};

function byPath(operations: PlacedOperation[]): Paths {
  const paths: Paths = {};
  for (const { path, method, operation } of operations) paths[path] = { ...paths[path], [method]: operation };
  return paths;
}

export function openApiDocument(routes: Route[]): OpenApiDocument {
  const schemas = new SchemaCollector();
  const served = [
    ...routes.map((route) => keyedOperation(route, schemas)),
    ...publicRoutes.flatMap((route) => publicOperations(route, schemas)),
    ...proxyOperations(),
    ...signInOperations(schemas),
    ...serverOperations(schemas),
  ];
  const sent = webhookOperations(schemas);
  const tags = new Set([...served, ...sent].flatMap(({ operation }) => operation.tags));
  const document: OpenApiDocument = {
    openapi: '3.1.0',
    info: {
      title: 'Purser API',
      version: packageVersion(),
      description: DESCRIPTION,
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: '.' }],
    tags: Array.from(tags, (name) => ({ name })),
    paths: byPath(served),
    webhooks: byPath(sent),
    components: {
      responses: errorComponents(schemas),
      schemas: schemas.components,
      securitySchemes: SECURITY_SCHEMES,
    },
  };
  addExamples(document);
  return document;
}
