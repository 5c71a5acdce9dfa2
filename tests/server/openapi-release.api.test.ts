import { readFileSync } from 'node:fs';
import { breakingChanges } from '../clients/sdk/breaking-changes.js';
import { shared } from '../support/shared.js';

const fixture = readFileSync('tests/fixtures/openapi.json', 'utf8');

/** The breaks that `edit` makes to the released document. */
function breaksAfter(edit) {
  const document = JSON.parse(fixture);
  const { post: create, get: list } = document.paths['/v1/payments'];
  const { schema: body } = create.requestBody.content['application/json'];
  edit({ document, create, list, body, schemas: document.components.schemas });
  return breakingChanges(JSON.parse(fixture), document).join('\n');
}

test("today's API keeps all that the release promised", async () => {
  const today = await (await fetch(`${shared.apiUrl}/openapi.json`)).json();

  expect(breakingChanges(JSON.parse(fixture), today)).toEqual([]);
});

test.each([
  ['get /v1/org is gone', ({ document }) => delete document.paths['/v1/org'].get],
  ['post ping is gone', ({ document }) => delete document.webhooks.ping],
  ['limit is gone', ({ list }) => list.parameters.shift()],
  ['limit: maximum fell', ({ list }) => list.parameters[0].schema.maximum--],
  ['limit became required', ({ list }) => Object.assign(list.parameters[0], { required: true })],
  [
    'patch /v1/org needs a body',
    ({ document }) => Object.assign(document.paths['/v1/org'].patch.requestBody, { required: true }),
  ],
  ['body.memo is gone', ({ body }) => delete body.properties.memo],
  ['memo became required', ({ body }) => body.required.push('memo')],
  ['amount is no longer number', ({ body }) => Object.assign(body.properties.amount, { type: 'string' })],
  ['the value mpp is gone', ({ body }) => body.properties.protocol.anyOf[0].enum.pop()],
  ['needs another key', ({ create }) => create.security[0].bearer.push('admin')],
  ['202 is gone', ({ create }) => delete create.responses[202]],
  ['Payment.signature is gone', ({ schemas }) => delete schemas.Payment.properties.signature],
  ['id may be missing', ({ schemas }) => schemas.Payment.required.shift()],
  [
    'to may be null',
    ({ schemas }) => Object.assign(schemas.Payment.properties.to, { type: ['string', 'null'] }),
  ],
  ['Event is no longer ping', ({ schemas }) => schemas.Event.anyOf.pop()],
])('the comparison reports "%s"', (report, edit) => {
  expect(breaksAfter(edit)).toContain(report);
});

test('the comparison lets additions pass', () => {
  const breaks = breaksAfter(({ document, create, list, body, schemas }) => {
    document.paths['/v1/new'] = { post: create };
    list.parameters[0].schema.maximum++;
    list.parameters.push({ name: 'new', in: 'query', schema: { type: 'string' } });
    body.properties.new = { type: 'string' };
    body.properties.protocol.anyOf[0].enum.push('new');
    schemas.Payment.properties.new = { type: 'string' };
    schemas.Payment.required.push('new');
    schemas.Event.anyOf.push({ type: 'object', properties: { type: { const: 'new' } } });
  });

  expect(breaks).toBe('');
});
