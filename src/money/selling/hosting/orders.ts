import { randomBytes } from 'node:crypto';
import { formatAmount } from '../../../contracts/amount.js';
import { newId } from '../../../contracts/ids.js';
import type { Addresses } from '../../../contracts/schemas/network.js';
import type { NewResource } from '../../../contracts/schemas/resource.js';
import { sql } from '../../../platform/db/database.js';
import { invalid, notFound } from '../../../platform/errors.js';
import type { Offer } from '../../../protocols/selling.js';
import type { OrgRow } from '../../../store/orgs.js';
import type { Options, Services } from '../../services.js';
import type { Order } from '../order.js';
import { insertResource, type ResourceRow, slugTaken } from '../resources/store.js';
import { checkedColumns } from '../resources/terms.js';

const KEY_BYTES = 24;

export type Hosting = NonNullable<Options['hosting']>;
/** An order, but for what the request itself says. */
export type HostingOrder = Omit<Order, 'offer' | 'body'> & { offer: Omit<Offer, 'url'> };

/** Hosting is paid into the hosting organisation's treasury. */
async function treasuriesOf(services: Services, { orgId }: Hosting): Promise<Addresses> {
  const { db, networks } = services;
  const org = await db.first<OrgRow>(sql`select * from organisations where id = ${orgId}`);
  if (!org) throw notFound('hosting organisation', orgId);
  const addresses: Addresses = {};
  for (const { name, checkout, treasuryOf } of networks.all) {
    if (!checkout) continue;
    const { address } = await treasuryOf(org);
    await checkout.prepareToReceive?.(address, orgId);
    addresses[name] = address;
  }
  return addresses;
}

function entryOf(
  { orgId }: Hosting,
  { id, slug }: Pick<ResourceRow, 'id' | 'slug'>,
  hosting: 'create' | 'topup',
  credits: bigint,
): Order['entry'] {
  return { org_id: orgId, source: 'endpoint', source_id: id, source_slug: slug, hosting, credits };
}

/** The endpoint is written with the claim, hidden and without credits. Settlement opens it; failure removes it. */
export async function creationOrder(
  services: Services,
  hosting: Hosting,
  wanted: NewResource,
): Promise<HostingOrder> {
  const { slug } = wanted;
  const columns = await checkedColumns(services, wanted);
  const id = newId('ep');
  const credits = hosting.createPrice / hosting.creditPrice;
  return {
    offer: {
      scope: `hosting/create/${slug}`,
      description: `Hosting of the endpoint ${slug}, with ${credits} call credits`,
      price: hosting.createPrice,
      payTo: await treasuriesOf(services, hosting),
    },
    entry: entryOf(hosting, { id, slug }, 'create', credits),
    async check() {
      if (await services.db.first(sql`select from resources where slug = ${slug}`)) throw slugTaken(slug);
    },
    async reserve(tx) {
      const api_key = services.vault.seal(`purser_endpoint_${randomBytes(KEY_BYTES).toString('hex')}`);
      const hidden = { credits: 0n, is_reserved: true, api_key };
      await insertResource(tx, { ...columns, ...hidden, id, org_id: hosting.orgId, kind: 'endpoint' });
    },
  };
}

export async function topUpOrder(
  services: Services,
  hosting: Hosting,
  { id, slug }: ResourceRow,
  price: bigint,
): Promise<HostingOrder> {
  if (price % hosting.creditPrice !== 0n) {
    throw invalid(
      'topup_amount',
      `must be a multiple of ${formatAmount(hosting.creditPrice)}, a credit's price`,
    );
  }
  const credits = price / hosting.creditPrice;
  return {
    offer: {
      scope: `hosting/topup/${id}`,
      description: `${credits} call credits for the endpoint ${slug}`,
      price,
      payTo: await treasuriesOf(services, hosting),
    },
    entry: entryOf(hosting, { id, slug }, 'topup', credits),
    async reserve(tx) {
      // A deletion waits for this lock, and then sees the pending top-up and gives way.
      const isThere = await tx.first(sql`select from resources where id = ${id} for key share`);
      if (!isThere) throw notFound('endpoint', slug);
    },
  };
}
