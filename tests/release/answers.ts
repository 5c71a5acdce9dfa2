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
];
/** These follow the clock, or the port of the local chain. */
const PASSING = ['daily_spend', 'daily_window_resets_at', 'explorer_url', 'url'];

/** What the API says of everything that an organisation has stored. */
export async function answersOf(org) {
  const lists = Object.fromEntries(
    await Promise.all(LISTS.map(async (name) => [name, await org.all(`/v1/${name}`)])),
  );
  const download = (await org.send('GET', lists.exports[0].download_url)).text;
  return JSON.parse(
    JSON.stringify({ ...lists, download }, (name, value) => (PASSING.includes(name) ? undefined : value)),
  );
}
