import { formatAmount, formatLimit } from '../../../contracts/amount.js';
import { type Addresses, addressesOf } from '../../../contracts/schemas/network.js';
import { type Resource, slug as slugRule } from '../../../contracts/schemas/resource.js';
import type { Sale } from '../../../contracts/schemas/sale.js';
import { DEFAULT_UPSTREAM_SECONDS } from '../../../contracts/workflows/sale.js';
import { lastingPayees } from '../../../networks/registry.js';
import { join, type Queryable, raw, type Sql, sql } from '../../../platform/db/database.js';
import { type ApiError, conflict } from '../../../platform/errors.js';
import type { Vault } from '../../../platform/secrets.js';
import type { PriceRoute } from '../pricing.js';

/** A component is an endpoint in all but its `kind`. */
export type Source = Sale['source'];

/** Without the content, which is large and read only for a buyer who has paid. */
export interface ResourceRow {
  id: string;
  org_id: string;
  kind: Resource['kind'];
  slug: string;
  price: bigint;
  pay_to: string;
  base_pay_to: string | null;
  name: string | null;
  description: string | null;
  active: boolean;
  upstream_url: string | null;
  stream: boolean;
  /** Prices are micro-USDC as text. */
  routes: { list: Array<Omit<PriceRoute, 'price'> & { price: string | null }> } | null;
  /** Sealed. */
  upstream_headers: string | null;
  timeout_seconds: number;
  pass_errors: boolean;
  listed: boolean;
  content_type: string | null;
  content_bytes: number | null;
  credits: bigint | null;
  api_key: string | null;
  revenue: bigint | null;
  sale_count: bigint | null;
  created_at: Date;
}

export type ResourceColumns = Partial<ResourceRow & { content: string | null; is_reserved: boolean }>;

export const RESOURCE_COLUMNS = raw(`
  id, org_id, kind, slug, price, pay_to, base_pay_to, name, description, active, upstream_url, content_type, content_bytes,
  stream, credits, api_key, created_at, routes, upstream_headers, timeout_seconds, pass_errors, listed, (select amount from revenues where source_id = id) as revenue,
  (select sales from revenues where source_id = id) as sale_count`);

function payeesOf({ pay_to, base_pay_to }: ResourceRow): Addresses {
  return addressesOf([pay_to, base_pay_to]);
}

/** Where buyers are asked to pay. A transaction on Solana would expire while a slow upstream works. */
export function offeredPayees(row: ResourceRow): Addresses {
  const payees = payeesOf(row);
  return row.timeout_seconds > DEFAULT_UPSTREAM_SECONDS ? lastingPayees(payees) : payees;
}

export function routesOf({ routes }: ResourceRow): PriceRoute[] {
  return (
    routes?.list.map(({ method, path, price }) => ({
      method,
      path,
      price: price === null ? null : BigInt(price),
    })) ?? []
  );
}

export function upstreamHeadersOf(vault: Vault, { upstream_headers }: ResourceRow): Record<string, string> {
  return upstream_headers ? JSON.parse(vault.openText(upstream_headers)) : {};
}

export function selectResources(source: Source): Sql {
  return sql`
    select ${RESOURCE_COLUMNS} from resources
    where not is_reserved and (kind = 'product') = ${source === 'product'}`;
}

export async function findBySlug(
  db: Queryable,
  source: Source,
  slug: string,
): Promise<ResourceRow | undefined> {
  // A path can hold a NUL, which Postgres refuses.
  if (!slugRule.safeParse(slug).success) return undefined;
  return db.first<ResourceRow>(sql`${selectResources(source)} and slug = ${slug}`);
}

export function slugTaken(slug: string | undefined): ApiError {
  return conflict('slug_taken', `The slug "${slug}" is in use on this installation. Choose another.`);
}

export async function insertResource(db: Queryable, columns: ResourceColumns): Promise<ResourceRow> {
  const row = await db.first<ResourceRow>(sql`
    insert into resources (${raw(Object.keys(columns).join(', '))}) values (${join(Object.values(columns))})
    on conflict (slug) do nothing returning ${RESOURCE_COLUMNS}`);
  if (!row) throw slugTaken(columns.slug);
  return row;
}

export function shopPathOf({ kind, slug }: ResourceRow): string {
  return `/${kind === 'product' ? 'p' : 'e'}/${slug}`;
}

export function presentResource(vault: Vault, publicUrl: string, row: ResourceRow): Resource {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    kind: row.kind,
    slug: row.slug,
    url: publicUrl + shopPathOf(row),
    price: formatAmount(row.price),
    pay_to: row.pay_to,
    pay_to_addresses: Object.values(payeesOf(row)),
    name: row.name,
    description: row.description,
    active: row.active,
    upstream_url: row.upstream_url && vault.openText(row.upstream_url),
    stream: row.stream,
    routes: routesOf(row).map((route) => ({ ...route, price: formatLimit(route.price) })),
    upstream_header_names: Object.keys(upstreamHeadersOf(vault, row)),
    timeout_seconds: row.timeout_seconds,
    pass_errors: row.pass_errors,
    listed: row.listed,
    content_type: row.content_type,
    content_bytes: row.content_bytes,
    revenue: formatAmount(row.revenue ?? 0n),
    sale_count: Number(row.sale_count),
    credits: row.credits === null ? null : Number(row.credits),
  };
}
