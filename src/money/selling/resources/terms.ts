import { networkOf } from '../../../contracts/schemas/network.js';
import type { ResourceChange } from '../../../contracts/schemas/resource.js';
import { payToColumns } from '../../../networks/registry.js';
import { invalid } from '../../../platform/errors.js';
import type { Services } from '../../services.js';
import type { ResourceColumns } from './store.js';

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
      upstream_url: null,
      stream: false,
      content: vault.seal(bytes),
      content_type: content_type ?? DEFAULT_TYPES[encoding],
      content_bytes: bytes.length,
    };
  }
  if (content_encoding) throw invalid('content_encoding', 'must be given together with content');
  if (content_type) throw invalid('content_type', 'must be given together with content');
  if (upstream_url === undefined) return {};
  const problem = outbound.urlProblem(upstream_url);
  if (problem) throw invalid('upstream_url', problem);
  return { upstream_url: vault.seal(upstream_url), content: null, content_type: null, content_bytes: null };
}

/** Checks what a request says of a resource, and returns the columns that it sets. */
export async function checkedColumns(services: Services, change: ResourceChange): Promise<ResourceColumns> {
  const { kind, slug, price, pay_to, name, description, active, stream } = change;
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
    ...goodsColumns(services, change),
  };
  for (const address of Object.values(pay_to ?? {})) {
    const { problem } = await services.networks.require(networkOf(address), 'pay_to').readPayee(address);
    if (problem) throw invalid('pay_to', problem);
  }
  return Object.fromEntries(Object.entries(columns).filter(([, value]) => value !== undefined));
}
