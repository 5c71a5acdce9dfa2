import { Webhook } from 'standardwebhooks';
import { sql } from '../../src/platform/db/database.js';
import { newOrg, withDatabase } from '../support/org.js';
import { sweepExports } from '../support/product/money.js';
import { subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

async function exported(client, request: object) {
  const { id } = await client.post('/v1/exports', request);
  const ready = await eventually(async () => {
    const current = await client.get(`/v1/exports/${id}`);
    return current.status === 'ready' && current;
  });
  return { ...ready, file: await client.send('GET', ready.download_url) };
}

const linesOf = ({ file }) =>
  file.text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Reads RFC 4180 as a spreadsheet does: a lone CR or LF outside quotes ends a row too. */
function parseCsv(text: string) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r\n|\r|\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== ',') rows.push([]);
  }
  const [header, ...records] = rows.slice(0, -1);
  return records.map((record) => Object.fromEntries(header.map((name, index) => [name, record[index]])));
}

test('a CSV export keeps every memo as text, and export.ready announces it', async () => {
  const org = await newOrg(shared);
  const hook = await subscribe(org, ['export.ready']);
  const wallet = await org.newWallet({ agent_id: '@agent', policy: { per_payment_limit: '5' } });
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', '=HYPERLINK("a","b")'];
  const texts = ['₹ ñ 😊', 'a,"b"', 'one\n=1+1', 'one\r=1+1'];
  await Promise.all([...formulas, ...texts].map((memo) => org.pay(wallet, '0.002', { memo })));
  await org.pay(wallet, '6', { memo: 'blocked' });

  const { file, ...made } = await exported(org, { format: 'csv' });
  const rows = parseCsv(file.text);
  expect(rows.map(({ memo }) => memo).sort()).toEqual(
    [...formulas.map((memo) => `'${memo}`), ...texts, 'blocked'].sort(),
  );
  expect(rows[0]).toMatchObject({ agent_id: "'@agent", amount: '0.002', status: 'settled', to: org.payee });
  expect(rows.at(-1)).toMatchObject({ status: 'blocked', violation_rule: 'per_payment_limit' });
  expect(file.headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect(file.headers.get('content-disposition')).toBe(`attachment; filename=${made.id}.csv`);

  await hook.arrived('export.ready');
  const [{ raw, headers }] = hook.requests;
  expect(new Webhook(hook.webhook.signing_secret).verify(raw, headers).data).toEqual({ ...made, rows: 11 });

  for (const [query, start] of [
    ['', 'id,'],
    ['?bom=true', '\ufeffid,'],
  ]) {
    const response = await fetch(org.apiUrl + made.download_url + query, {
      headers: { 'x-api-key': org.key },
    });
    expect(
      Buffer.from(await response.arrayBuffer())
        .toString()
        .slice(0, start.length),
    ).toBe(start);
  }
});

test('JSON Lines hold the API’s payments, by agent and time, and a later payment changes no file', async () => {
  const org = await newOrg(shared);
  const [mine, other] = await Promise.all([org.newWallet(), org.newWallet()]);
  const payments = [];
  for (const wallet of [mine, other, mine]) {
    payments.push(
      (await org.pay(wallet, '1', { endpoint: 'https://api.example.com/a?key=1', memo: '=1+1' })).payment,
    );
  }
  const [first, second, third] = payments;

  const [all, byAgent, byTime] = await Promise.all(
    [{}, { agent_id: mine.agent_id }, { since: second.created_at, until: third.created_at }].map((filter) =>
      exported(org, { format: 'jsonl', ...filter }),
    ),
  );
  expect([all, byAgent, byTime].map(linesOf)).toEqual([payments, [first, third], [second]]);
  await org.pay(mine, '1');
  expect((await org.send('GET', all.download_url)).text).toBe(all.file.text);

  const agent = await org.asAgent(other);
  const own = await exported(agent, { format: 'jsonl' });
  expect(linesOf(own)).toEqual([second]);
  expect((await agent.all('/v1/exports')).map(({ id }) => id)).toEqual([own.id]);
  expect((await agent.send('POST', '/v1/exports', { format: 'csv', agent_id: mine.agent_id })).status).toBe(
    403,
  );
  for (const stranger of [agent, await newOrg(shared, 0n)]) {
    expect((await stranger.send('GET', all.download_url)).status).toBe(404);
  }
});

test('an export of many parts has one header and every row in order, until retention removes it', async () => {
  const org = await newOrg(shared, 0n);
  const wallet = await org.newWallet({ funds: null });
  const empty = await exported(org, { format: 'csv' });
  expect([empty.rows, empty.file.text]).toEqual([0, expect.stringMatching(/^id,[^\n]*\r\n$/)]);
  await withDatabase(shared, (db) =>
    db.run(sql`
      with spend as (
        insert into spends (id, org_id, wallet_id, amount, endpoint_hash, protocol, state)
        select new_id('pay', now() + n * interval '1 millisecond'), ${org.id}, ${wallet.id}, n, '', 'x402', 'released'
        from generate_series(1, 1500) n returning *
      )
      insert into payments (id, org_id, wallet_id, agent_id, payee, memo, status)
      select id, org_id, wallet_id, ${wallet.agent_id}, ${org.payee}, amount::text, 'failed' from spend`),
  );

  const large = await exported(org, { format: 'csv' });
  expect(parseCsv(large.file.text).map(({ memo }) => Number(memo))).toEqual(
    Array.from({ length: 1500 }, (_, n) => n + 1),
  );

  await withDatabase(shared, async (db) => {
    await db.run(sql`update exports set created_at = now() - interval '31 days' where id = ${large.id}`);
    await sweepExports({ db, options: { retentionDays: 30 } });
    expect(await db.rows(sql`select part from export_parts where export_id = ${large.id}`)).toEqual([]);
  });
  expect((await org.all('/v1/exports')).map(({ id }) => id)).toEqual([empty.id]);
});

test('a bad request names its field, and the twenty-first export in an hour has to wait', async () => {
  const org = await newOrg(shared, 0n);
  const ask = (fields) => org.send('POST', '/v1/exports', { format: 'csv', ...fields });
  const backwards = { since: '2026-02-01T00:00:00Z', until: '2026-01-01T00:00:00Z' };
  for (const [field, fields] of Object.entries({
    format: { format: 'xlsx' },
    since: { since: 'today' },
    until: backwards,
  })) {
    const { status, body } = await ask(fields);
    expect([status, body.error.message]).toEqual([400, expect.stringContaining(field)]);
  }

  const answers = await Promise.all(Array.from({ length: 21 }, () => ask({})));
  const refused = answers.filter(({ status }) => status !== 200);
  expect(refused.map(({ status }) => status)).toEqual([429]);
  expect(Number(refused[0].headers.get('retry-after'))).toBeGreaterThan(3000);
});
