import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { withCleanup } from '../../cli/lifecycle.js';
import { startWorker } from '../../cli/start-worker.js';
import { readTemporalSettings } from '../../cli/temporal.js';
import { ASYNC, apiClient } from '../support/api.js';
import { auditAll } from '../support/audit.js';
import { chainOf } from '../support/chain.js';
import { temporaryFolder } from '../support/cli.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { answersOf, FIXTURE_SETTINGS } from './answers.js';
import { contractOfToday } from './contract.js';
import { postgresVersionOf, unpackDataFolder } from './data-folder.js';
import { MIGRATIONS } from './dump.js';
import { releases } from './releases.js';

describe.each(releases)('release $version', ({ read, readJson }) => {
  const dump = read('database.sql').toString();

  test('its commands, settings, metrics and instructions remain, and no further setting is required', async () => {
    const { services, stop } = await startStack({ worker: false, base: true, tempo: true });
    const [released, today] = [readJson('contract.json'), contractOfToday(services)];
    await stop();

    expect(released.offers.filter((line) => !today.offers.includes(line))).toEqual([]);
    expect(today.needs.filter((name) => !released.needs.includes(name))).toEqual([]);
  });

  // An edit would reach new databases, and never one that has run the migration already.
  test('its migrations are as they were', () => {
    const names = [...dump.matchAll(/^insert into migrations select \('\(\d+,(\w+),/gm)].map(
      ([, name]) => name,
    );
    const today = names.map((name) => readFileSync(join(MIGRATIONS, `${name}.sql`), 'utf8')).join('\n');

    expect(today).toBe(dump.slice(0, dump.indexOf('\ncreate table migrations ')));
  });

  describe('its data folder and database', () => {
    const { client, postgres, unfinished, answers } = readJson('answers.json');
    let stack;
    let org;
    let worker;

    beforeAll(async () => {
      stack = await withCleanup(async (onStop) => {
        const dataDir = temporaryFolder();
        onStop(() => rmSync(dataDir, { recursive: true }));
        unpackDataFolder(read('data-folder.zip'), dataDir);
        const [base, tempo] = ['base', 'tempo'].map((chain) => existsSync(join(dataDir, chain)));
        const started = await startStack({
          dataDir,
          dump,
          base,
          tempo,
          worker: false,
          settings: FIXTURE_SETTINGS,
        });
        onStop(started.stop);
        onStop(() => worker?.stop());
        return started;
      });
      org = apiClient(stack.apiUrl, client.key);
    });
    afterAll(() => stack?.stop());

    // The tests are one story, and nothing runs workflows until the second.
    test('open, migrate and give the same answers', async () => {
      expect(postgresVersionOf(stack.dataDir)).toBe(postgres);
      expect(await answersOf(org)).toMatchObject(answers);
    });

    test('finish the workflows that were running, with no long pause for the time that they stood still', async () => {
      const runs = unfinished.map(({ workflowId }) =>
        stack.services.workflows.client.workflow.getHandle(workflowId),
      );
      for (const run of runs) expect((await run.describe()).status.name).toBe('RUNNING');
      // Longer than a step waits, so that each payment goes on after a timer.
      stack.proxy.set({ confirmAfterMs: 5000 });

      worker = await startWorker(stack.services, readTemporalSettings(stack.env));
      await Promise.all(runs.map((run) => run.result())).finally(stack.proxy.reset);

      for (const { path, status } of unfinished)
        expect([path, (await org.get(path)).status]).toEqual([path, status]);
    });

    test('pay again, deliver the events that were queued and pass the audit', async () => {
      const receiver = await startReceiver();
      const { payment } = await org.pay({ agent_id: 'funded' }, '1', { to: client.payee });
      await org.patch(`/v1/webhooks/${client.webhook.id}`, { url: receiver.url, active: true });

      expect(payment.status).toBe('settled');
      const queued = answers.events
        .filter(({ type }) => type !== 'org.deposit_confirmed')
        .map(({ id }) => id);
      await eventually(() => queued.every((id) => receiver.events().some((event) => event.id === id)));
      for (const { raw, headers } of receiver.requests)
        new Webhook(client.webhook.secret).verify(raw, headers);
      expect((await auditAll(stack.services, {})).differences).toEqual([]);
      await receiver.close();
    });

    test('let a wallet become compact and go back, with payments in flight', async () => {
      const wallet = await org.post('/v1/wallets/funded/fund', { amount: '3' });
      const change = (ledger) => org.patch(`/v1/wallets/${wallet.id}`, { ledger });
      const start = () =>
        Promise.all([1, 2, 3].map(() => org.pay(wallet, '0.10', { to: client.payee }, ASYNC)));
      const isReserved = async () => (await org.get(`/v1/wallets/${wallet.id}`)).reserved !== '0.00';
      const paid = await chainOf(stack).balance(client.payee);
      stack.proxy.set({ confirmAfterMs: 1000 });

      const asked = [];
      for (const ledger of ['compact', 'records']) {
        await eventually(async () => !(await isReserved()));
        asked.push(...(await start()));
        await eventually(isReserved);
        await change(ledger);
      }

      stack.proxy.reset();
      await eventually(async () => !(await isReserved()));
      const ended = await Promise.all(asked.map(({ payment }) => org.get(`/v1/payments/${payment.id}`)));
      expect(ended.map(({ status }) => status)).toEqual(Array(6).fill('settled'));
      expect(ended.slice(0, 3).some(({ record_address }) => record_address)).toBe(true);
      expect(ended.slice(3).some(({ ledger_entry }) => ledger_entry)).toBe(true);
      expect((await chainOf(stack).balance(client.payee)) - paid).toBe(600_000n);
      expect((await auditAll(stack.services, {})).differences).toEqual([]);
    });
  });
});
