import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { apiClient } from '../support/api.js';
import { dashboardTests } from '../support/browser.js';
import { spawnApi } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

const open = dashboardTests();
const server = createServer();
await once(server.listen(0, '127.0.0.1'), 'listening');
// Another site than Purser's, as a real provider is.
const issuer = `http://localhost:${server.address().port}`;
const api = await spawnApi({
  ...shared.env,
  PURSER_OIDC_ISSUER: issuer,
  PURSER_OIDC_CLIENT_ID: 'purser',
  PURSER_OIDC_CLIENT_SECRET: 'a+secret/with:signs',
});
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider(issuer, {
  clients: [
    {
      client_id: 'purser',
      client_secret: 'a+secret/with:signs',
      redirect_uris: [`${api.url}/v1/sign-in-callback`],
    },
  ],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  claims: { email: ['email', 'email_verified'] },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: sub, email_verified: !sub.startsWith('unverified') }),
  }),
});

/** Claims that replace those of the next ID token, which is then signed with `key`. */
let forged: { claims: object; key?: typeof privateKey };
provider.use(async (context, next) => {
  await next();
  if (!forged || !context.body?.id_token) return;
  const [head, body] = context.body.id_token.split('.');
  const claims = JSON.stringify({
    ...JSON.parse(Buffer.from(body, 'base64url').toString()),
    ...forged.claims,
  });
  const signed = `${head}.${Buffer.from(claims).toString('base64url')}`;
  context.body.id_token = `${signed}.${sign('sha256', Buffer.from(signed), forged.key ?? privateKey).toString('base64url')}`;
});
/** Parameters that replace those of the next request for a code. */
let swapped: Record<string, string> = {};
const serve = provider.callback();
server.on('request', (request, response) => {
  const url = new URL(request.url, issuer);
  if (url.pathname === '/auth')
    for (const [name, value] of Object.entries(swapped)) url.searchParams.set(name, value);
  serve(Object.assign(request, { url: url.pathname + url.search }), response);
});
afterEach(() => {
  [forged, swapped] = [undefined, {}];
});
afterAll(() => Promise.all([api.stop(), server.close().closeAllConnections()]));

const org = await newOrg(shared);
const newMember = (fields = {}, name = 'person') =>
  org.post('/v1/members', { email: `${name}-${randomUUID()}@example.com`, role: 'admin', ...fields });

async function signIn({ email }, path = '/wallets') {
  const profile = await open({ apiUrl: api.url }, path, { crossesOrigins: true });
  const { page, context } = profile;
  // The provider's own pages ask for a font.
  await context.route(/^https:/, (route) => route.abort());
  await page.getByRole('link', { name: 'Sign in with your company account' }).click();
  await page.locator('[name="login"]').fill(email);
  await page.locator('[name="password"]').fill('any');
  await page.getByRole('button', { name: 'Sign-in' }).click();
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.waitForURL(/\/dashboard/);
  /** Calls the API as the dashboard does, unless `headers` are given. */
  async function call(method, to, data?, headers?) {
    const { session } = await (
      await context.request.get(`${api.url}/v1/sign-in`, { headers: { 'purser-session': 'any' } })
    ).json();
    const answer = await context.request.fetch(api.url + to, {
      method,
      data,
      headers: headers ?? { 'purser-session': session?.id ?? 'none' },
    });
    return { status: answer.status(), body: await answer.json() };
  }
  return { ...profile, call };
}

test('a member lands on the page that they asked for, and sees their own team', async () => {
  await Promise.all(['red', 'blue'].map((name) => org.post('/v1/teams', { name })));
  await Promise.all(
    ['red', 'blue'].map((team) => org.newWallet({ team, agent_id: `of-${team}`, funds: null })),
  );
  const { email } = await newMember({ role: 'approver', teams: ['red'] });

  const { page, sees, context, call } = await signIn({ email: email.toUpperCase() });

  await sees('of-red');
  expect(await page.locator('body').innerText()).not.toMatch(/of-blue|API keys/);
  expect(await context.cookies(`${api.url}/v1/wallets`)).toMatchObject([{ httpOnly: true }]);
  expect([
    (await call('GET', '/v1/wallets')).status,
    (await call('GET', '/v1/wallets', undefined, {})).status,
  ]).toEqual([200, 401]);
  for (const name of ['Overview', 'Teams', 'Payments', 'Approvals', 'Reports', 'Statements', 'Events']) {
    await page.getByRole('navigation').getByRole('link', { name }).click();
    await page.locator('main:has(.card):not(:has([aria-busy]))').waitFor();
    expect([name, await page.getByRole('alert').allInnerTexts()]).toEqual([name, []]);
  }
});

test.each(
  [
    ['state', { state: 'another' }],
    ['nonce', { nonce: 'another' }],
    ['issuer', {}, { claims: { iss: 'https://other.example' } }],
    ['audience', {}, { claims: { aud: 'other' } }],
    ['signature', {}, { claims: {}, key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey }],
  ].map(([name, parameters, token]) => ({ name, parameters, token })),
)('a sign-in with a wrong $name is refused', async ({ parameters, token }) => {
  [swapped, forged] = [parameters, token];

  const { sees, call } = await signIn(await newMember());

  await sees(/could not be verified/);
  expect((await call('GET', '/v1/wallets')).status).toBe(401);
});

test('an address that is not verified is refused', async () => {
  await (await signIn(await newMember({}, 'unverified'))).sees(/has not verified your email/);
});

test('a person cannot approve what their own key asked for; removing them ends the session, and lists that key', async () => {
  // A token that is only signed anew passes, so the tests above are refused for what they change.
  forged = { claims: {} };
  const member = await newMember();
  const wallet = await org.newWallet({ policy: { approval_threshold: '1', require_second_key: true } });
  const { sees, call } = await signIn(member, '');
  const { body: key } = await call('POST', '/v1/keys', { role: 'admin' });
  const { body: payment } = await apiClient(api.url, key.key).send('POST', '/v1/payments', {
    agent_id: wallet.agent_id,
    to: org.payee,
    amount: '1',
  });
  expect([key, payment]).toMatchObject([{ role: 'admin' }, { status: 'awaiting_approval' }]);
  expect((await call('POST', `/v1/payments/${payment.id}/approve`)).body.error.code).toBe(
    'second_key_required',
  );
  await sees('Live');

  const { keys } = await org.delete(`/v1/members/${member.id}`);

  expect(keys).toMatchObject([{ id: key.id, created_by: { name: member.email } }]);
  await sees(/no longer a member/);
  await (await signIn(member)).sees(/not a member here/);
});
