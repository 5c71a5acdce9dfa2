import { networkOf } from '../../../contracts/schemas/network.js';
import type { ResourceChange } from '../../../contracts/schemas/resource.js';
import { DEFAULT_UPSTREAM_SECONDS } from '../../../contracts/workflows/sale.js';
import { payToColumns } from '../../../networks/registry.js';
import { invalid } from '../../../platform/errors.js';
import { checkedHeaders } from '../../../platform/outbound/custom-headers.js';
import type { Services } from '../../services.js';
import type { ResourceColumns, ResourceRow } from './store.js';
import { offeredPayees } from './store.js';

const DEFAULT_TYPES = { utf8: 'text/plain; charset=utf-8', base64: 'application/octet-stream' } as const;

function contentBytes(content: string, encoding: keyof typeof DEFAULT_TYPES): Buffer {
  const bytes = Buffer.from(content, encoding);
  if (
    encoding === 'base64' &&
    (bytes.length === 0 || bytes.toString('base64') !== content.replace(/\s/g, ''))
  ) {
    throw invalid('content', 'must be padded base64, as content_encoding says');
  }
  return bytes;
}

const NO_UPSTREAM = {
  upstream_url: null,
  stream: false,
  routes: null,
  upstream_headers: null,
  timeout_seconds: DEFAULT_UPSTREAM_SECONDS,
  pass_errors: false,
};

function upstreamColumns(
  { vault }: Services,
  { routes, upstream_headers: headers, timeout_seconds, pass_errors }: ResourceChange,
): ResourceColumns {
  const isReserved = (name: string): boolean => name.startsWith('purser-');
  const list = routes?.map(({ method = '*', path, price }) => ({
    method,
    path,
    price: price === null ? null : String(price),
  }));
  return {
    routes: routes === undefined ? undefined : list?.length ? { list } : null,
    upstream_headers:
      headers && vault.seal(JSON.stringify(checkedHeaders(headers, 'upstream_headers', isReserved))),
    timeout_seconds: timeout_seconds === null ? DEFAULT_UPSTREAM_SECONDS : timeout_seconds,
    pass_errors,
  };
}

/** Refuses terms that are each fine, and do not go together. `row` is as they leave it. */
export function requireCoherent(row: ResourceRow, change: ResourceChange): void {
  const forUpstream =
    (['routes', 'upstream_headers', 'pass_errors'] as const).find((name) => row[name]) ??
    (row.timeout_seconds !== DEFAULT_UPSTREAM_SECONDS && 'timeout_seconds');
  if (!row.upstream_url && forUpstream)
    throw invalid(forUpstream, 'is for an upstream, and this has content');
  if (row.upstream_url && change.content_type)
    throw invalid('content_type', 'must be given together with content');
  if (row.price === 0n && !row.routes) throw invalid('price', 'must be above zero');
  if (Object.keys(offeredPayees(row)).length === 0)
    throw invalid(
      'timeout_seconds',
      `can be above ${DEFAULT_UPSTREAM_SECONDS} only with an address on Base to pay to, since a payment on Solana would expire first`,
    );
}

/** A resource has an upstream or content, so setting one clears the other. */
function goodsColumns({ vault, outbound }: Services, change: ResourceChange): ResourceColumns {
  const { upstream_url, content, content_encoding, content_type } = change;
  if (content !== undefined) {
    if (upstream_url !== undefined) throw invalid('content', 'cannot be given together with upstream_url');
    if (change.stream)
      throw invalid('stream', 'is for an upstream, and cannot be given together with content');
    const encoding = content_encoding ?? 'utf8';
    const bytes = contentBytes(content, encoding);
    return {
      ...NO_UPSTREAM,
      content: vault.seal(bytes),
      content_type: content_type ?? DEFAULT_TYPES[encoding],
      content_bytes: bytes.length,
    };
  }
  if (content_encoding) throw invalid('content_encoding', 'must be given together with content');
  if (upstream_url === undefined) return { content_type };
  const problem = outbound.urlProblem(upstream_url);
  if (problem) throw invalid('upstream_url', problem);
  return { upstream_url: vault.seal(upstream_url), content: null, content_type: null, content_bytes: null };
}

/** Checks what a request says of a resource, and returns the columns that it sets. */
export async function checkedColumns(services: Services, change: ResourceChange): Promise<ResourceColumns> {
  const { kind, slug, price, pay_to, name, description, active, stream, listed } = change;
  const payees = pay_to && payToColumns(pay_to);
  const columns = {
    kind,
    slug,
    price,
    ...payees,
    name,
    description,
    active,
    stream,
    listed,
    ...goodsColumns(services, change),
  };
  const given = [...Object.entries(columns), ...Object.entries(upstreamColumns(services, change))];
  for (const address of Object.values(pay_to ?? {})) {
    const { problem } = await services.networks.require(networkOf(address), 'pay_to').readPayee(address);
    if (problem) throw invalid('pay_to', problem);
  }
  return Object.fromEntries(given.filter(([, value]) => value !== undefined));
}
