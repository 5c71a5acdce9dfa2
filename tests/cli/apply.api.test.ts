import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPurser, temporaryFolder } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';

const receiver = await startReceiver();
afterAll(() => receiver.close());

const purserAs = (org, args, env = {}, cwd?) =>
  runPurser(args, { PURSER_URL: shared.apiUrl, PURSER_API_KEY: org.key, ...env }, cwd);

function apply(org, content, flags = [], env = {}) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'purser.yaml'), content);
  return purserAs(org, ['apply', '-f', 'purser.yaml', ...flags], env, folder).finally(() =>
    rmSync(folder, { recursive: true }),
  );
}

const everything = (org) => `teams:
  研究: { monthly_budget: 500 }
policies:
  careful: { per_payment_limit: 0.10, daily_budget: "20", rate_limit: { calls: 5, window_seconds: 60 } }
wallets:
  007: { team: 研究, policy: careful, refill: { below: 5, to: 20, daily_limit: 40 } }
  no: { ledger: records, metadata: { version: 1.10 } }
webhooks:
  books: { url: ${receiver.url}, events: [payment.settled], secret: \${SECRET} }
endpoints:
  ${org.id.toLowerCase()}:
    price: 0.01
    pay_to: ${org.treasuryAddress}
    upstream_url: ${receiver.url}
    upstream_headers: { Authorization: "Bearer \${SECRET}" }
    routes: [{ method: GET, path: /models, price: 0 }]
products:
  p${org.id.toLowerCase()}: { price: 1, pay_to: ${org.treasuryAddress}, content: Café }
`;

test('a dry run changes nothing, a run makes it all, and a second one nothing, however the file is saved', async () => {
  const org = await newOrg(shared);
  const [file, env] = [everything(org), { SECRET: `whsec_${btoa('s'.repeat(30))}` }];

  const planned = await apply(org, file, ['--dry-run'], env);
  expect([planned.stderr, await org.all('/v1/activity')]).toEqual(['', []]);
  expect(planned.stdout).toContain('007: up to 20.00 USDC on Solana');
  const made = await apply(org, file, [], env);

  expect([made.stderr, made.stdout.includes(env.SECRET)]).toEqual(['', false]);
  expect(await org.get('/v1/wallets/007')).toMatchObject({ team: '研究', ledger: 'compact' });
  expect(await org.get('/v1/wallets/no')).toMatchObject({ ledger: 'records', metadata: { version: '1.10' } });
  for (const saved of [
    `\ufeff${file.replaceAll('\n', '\r\n')}`,
    file.replaceAll('\n', '\r').replace('0.10', '"0.1"'),
    Buffer.from(`\ufeff${file}`, 'utf16le'),
  ])
    expect(await apply(org, saved, [], env)).toMatchObject({ code: 0, stdout: 'Nothing to change.\n' });
  expect((await apply(org, 'teams:\n  研究: { monthly_budget: 600 }')).stdout).toBe(
    '~ team 研究: monthly_budget\n\nChanged 1 in all.\n',
  );
  expect(await org.all('/v1/wallets')).toHaveLength(2);
});

test.each([
  ['policies:\n  p:\n    daily_buget: 5', /purser.yaml:5: .*daily_buget.*daily_budget/],
  ['wallets:\n  w: { team: rad }', /purser.yaml:4: .*no team "rad".*"red"/],
  ['policies:\n  p: { daily_budget: 0.0000001 }', /purser.yaml:4: .*daily_budget/],
  ['policies:\n  p: { budget_thresholds: [50] }', /purser.yaml:4: .*never fire/],
  ['  red: {}', /purser.yaml:3: .*unique/],
  ['policies:\n\tp: {}', /purser.yaml:4: .*tab/],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the file's own syntax
  ['webhooks:\n  w: { url: ${UNSET} }', /purser.yaml:4: .*UNSET is not set/],
])('the mistake in %j is named by its line, before anything changes', async (rest, cause) => {
  const org = await newOrg(shared, 0n);

  const { code, stderr } = await apply(org, `teams:\n  red: {}\n${rest}`);

  expect([code, stderr, await org.all('/v1/teams')]).toEqual([1, expect.stringMatching(cause), []]);
});

test('teams, policies, wallets and keys are created, updated and listed by flags', async () => {
  const org = await newOrg(shared, 0n);
  const run = async (line) => {
    const { stdout, stderr } = await purserAs(org, [...line.split(' '), '--json']);
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };
  await run('teams create red --monthly-budget 5 --budget-thresholds 50,80');
  const policy = await run('policies create careful --daily-budget 2');
  await run(`wallets create scout --team red --policy-id ${policy.id}`);

  expect(await run('keys create viewer --teams red')).toMatchObject({
    teams: ['red'],
    key: expect.any(String),
  });
  expect(await run(`policies update ${policy.id} --daily-budget none`)).toMatchObject({ daily_budget: null });
  expect((await purserAs(org, ['teams', 'list'])).stdout).toMatch(/red +1 +5\.00/);
});
