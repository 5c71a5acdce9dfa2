/** Retention must not empty the fixtures as they age. */
export const FIXTURE_SETTINGS = { PURSER_RETENTION_DAYS: '36500' };

const LISTS = [
  'payments',
  'wallets',
  'policies',
  'sessions',
  'escrows',
  'deposits',
  'endpoints',
  'products',
  'sales',
  'exports',
  'webhooks',
  'events',
  'keys',
  'activity',
  'org/withdrawals',
  'teams',
  'deliveries',
];
/** These follow the clock, or the port of the local chain. */
const PASSING = [
  'spend',
  'daily_spend',
  'daily_remaining',
  'daily_window_resets_at',
  'last_used_at',
  'explorer_url',
  'url',
];

/** What the API says of everything that an organisation has stored. */
export async function answersOf(org) {
  const lists = Object.fromEntries(
    await Promise.all(LISTS.map(async (name) => [name, await org.all(`/v1/${name}`)])),
  );
  const download = (await org.send('GET', lists.exports[0].download_url)).text;
  const accounts = ['', ...lists.wallets.map(({ id }) => `?agent_id=${id}`)];
  const statements = await Promise.all(
    accounts.map(async (query) => (await org.get(`/v1/statement${query}`)).lines),
  );
  const entered = lists.payments.filter(({ ledger_entry }) => ledger_entry);
  const proofs = await Promise.all(entered.map(({ id }) => org.get(`/v1/payments/${id}/proof`)));
  return JSON.parse(
    JSON.stringify({ ...lists, download, statements, proofs }, (name, value) =>
      PASSING.includes(name) ? undefined : value,
    ),
  );
}
