import { sql } from '../../../platform/db/database.js';
import type { Offer } from '../../../protocols/buying.js';
import type { Services } from '../../services.js';

const RESOURCE_PATH = /\/[ep]\/([^/]+)/g;
const HOSTING_PATH = /\/agent\/endpoints(\/|$)/;

/**
 * Whether an offer sells something of this installation, whose sales our own fee payer sponsors. The host proves
 * nothing, since Purser need not know its own names. The payee does: a stranger who copies the offer gets a
 * transfer that only our storefront can complete, and that pays the rightful seller.
 */
export async function isOwnStorefront({ db }: Services, url: string, offer: Offer): Promise<boolean> {
  if (offer.legs.some(({ to, createsAccount }) => to !== offer.to || createsAccount)) return false;
  const { pathname } = new URL(url);
  const slugs = [...pathname.matchAll(RESOURCE_PATH)].map(([, slug]) => slug);
  if (slugs.length > 0) {
    return !!(await db.first(sql`select from resources where slug = any(${slugs}) and pay_to = ${offer.to}`));
  }
  // Any organisation's treasury will do, since a worker need not be told which one hosts.
  return (
    HOSTING_PATH.test(pathname) &&
    !!(await db.first(sql`select from organisations where owner_address = ${offer.to}`))
  );
}
