import { type ReactNode, useState } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { RequestOptions } from '../../../../../clients/typescript/src/options.js';
import type {
  CreateEndpointParams,
  Resource,
  UpdateEndpointParams,
} from '../../../../../clients/typescript/src/types.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import {
  AmountField,
  AreaField,
  Checkbox,
  type Choice,
  HeadersField,
  headersOf,
  SelectField,
  TextField,
} from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { FieldError, plainAmount } from '../../forms/values.js';
import { useOrg } from '../../session/session.js';

const KINDS: Choice[] = [
  ['endpoint', 'Endpoint'],
  ['component', 'Component'],
  ['product', 'Product'],
];

const SOURCES: Choice[] = [
  ['upstream', 'The answer of an upstream URL'],
  ['content', 'Fixed content'],
];

export function shelfOf(purser: Purser, kind: string): Purser['endpoints'] | Purser['products'] {
  return kind === 'product' ? purser.products : purser.endpoints;
}

const PRICE_WORDS = new Map([
  ['free', '0'],
  ['none', null],
]);

function routesOf(values: Values): CreateEndpointParams['routes'] {
  return values.lines('routes').map((line) => {
    const [, method, path, price] = /^(?:([A-Za-z]+|\*)\s+)?([/*]\S*)\s+(.+)$/.exec(line) ?? [];
    if (!path || !price) throw new FieldError('routes', `“${line}” must read like “POST /v1/chat 0.05”`);
    const named = PRICE_WORDS.get(price.toLowerCase());
    return { method, path, price: named === undefined ? plainAmount(price) : named };
  });
}

function routeLine({ method, path, price }: Resource['routes'][number]): string {
  return `${method} ${path} ${price === '0.00' ? 'free' : (price ?? 'none')}`;
}

function termsOf(values: Values): Omit<CreateEndpointParams, 'kind'> {
  const hasUpstream = values.text('source') === 'upstream';
  return {
    slug: values.text('slug'),
    price: values.text('price'),
    pay_to: values.list('pay_to'),
    name: values.optional('name'),
    description: values.optional('description'),
    listed: values.isChecked('listed'),
    ...(hasUpstream
      ? { upstream_url: values.text('upstream_url'), stream: values.isChecked('stream') }
      : {
          content: values.exact('content') || undefined,
          content_type: values.text('content_type') || undefined,
        }),
    // True if the form has the fields of `ApiFields`, even empty.
    ...(values.isChecked('routes') && {
      routes: routesOf(values),
      upstream_headers: headersOf(values, 'upstream_headers'),
      timeout_seconds: values.optionalNumber('timeout_seconds'),
      pass_errors: values.isChecked('pass_errors'),
    }),
  };
}

function ApiFields({ resource }: { resource?: Resource }): ReactNode {
  return (
    <>
      <AreaField
        name="routes"
        label="Routes (optional)"
        placeholder={'GET /v1/models free\nPOST /v1/chat/* 0.05'}
        hint="A method, a path and a price, “free” or “none”. The first that matches counts, and the price above covers the rest."
        initial={resource?.routes.map(routeLine).join('\n')}
      />
      <HeadersField
        name="upstream_headers"
        label="Headers for the upstream (optional)"
        names={resource?.upstream_header_names}
      />
      <TextField
        name="timeout_seconds"
        label="Timeout (seconds)"
        inputMode="numeric"
        placeholder="20"
        hint="Up to 600. Above 20 it is sold only on Base."
        initial={resource?.timeout_seconds}
      />
      <Checkbox
        name="pass_errors"
        label="Show buyers their own errors, free of charge"
        defaultChecked={resource?.pass_errors ?? true}
      />
    </>
  );
}

function ResourceFields({ resource, kind }: { resource?: Resource; kind: string }): ReactNode {
  const treasury = useOrg()
    .data?.balances.filter(({ network }) => network !== 'tempo')
    .map(({ address }) => address);
  const hasContent = Boolean(resource && !resource.upstream_url);
  const [source, setSource] = useState(hasContent ? 'content' : 'upstream');
  return (
    <>
      <div className="pair">
        <TextField name="slug" label="Slug" initial={resource?.slug} required />
        <AmountField name="price" label="Price" initial={resource?.price} required />
      </div>
      <TextField
        name="pay_to"
        label="Pay to"
        hint="An address on Solana or Base, or one of each with a comma between."
        initial={(resource?.pay_to_addresses ?? treasury)?.join(', ')}
        required
      />
      <SelectField
        name="source"
        label="The buyer gets"
        choices={SOURCES}
        value={source}
        onChange={({ target }) => setSource(target.value)}
      />
      {source === 'upstream' ? (
        <>
          <TextField
            name="upstream_url"
            label="Upstream URL"
            inputMode="url"
            initial={resource?.upstream_url}
            required
          />
          <Checkbox
            name="stream"
            label="Stream: charge when the response starts, and pass it on as it comes"
            defaultChecked={resource?.stream}
          />
          {kind !== 'product' && <ApiFields resource={resource} />}
        </>
      ) : (
        <>
          <AreaField
            name="content"
            label="Content"
            placeholder={hasContent ? 'Leave empty to keep the present content' : undefined}
            required={!hasContent}
          />
          <TextField
            name="content_type"
            label="Content type (optional)"
            placeholder="text/plain"
            initial={resource?.content_type}
          />
        </>
      )}
      <div className="pair">
        <TextField name="name" label="Name (optional)" initial={resource?.name} />
        <TextField name="description" label="Description (optional)" initial={resource?.description} />
      </div>
      <Checkbox
        name="listed"
        label="List it where indexes of paid APIs find it"
        defaultChecked={resource?.listed}
      />
    </>
  );
}

export function CreateResource(): ReactNode {
  const [kind, setKind] = useState('endpoint');

  async function submit({ purser, values, options }: Submission): Promise<string> {
    const terms = termsOf(values);
    await shelfOf(purser, kind).create({ ...terms, ...(kind === 'component' && { kind }) }, options);
    return `Saved ${terms.slug}.`;
  }

  return (
    <FormDialog title="Sell something" action="Put on sale" submit={submit}>
      <SelectField
        name="kind"
        label="Kind"
        choices={KINDS}
        hint="A product is sold at /p/slug, the others at /e/slug."
        onChange={({ target }) => setKind(target.value)}
      />
      <ResourceFields kind={kind} />
    </FormDialog>
  );
}

export function EditResource({ resource }: { resource: Resource }): ReactNode {
  const { id, kind, slug, content_type } = resource;

  async function save(
    purser: Purser,
    changes: UpdateEndpointParams,
    options: RequestOptions,
  ): Promise<string> {
    // New content would otherwise get the default type.
    const kept = changes.content && content_type ? { content_type } : {};
    return `Saved ${(await shelfOf(purser, kind).update(id, { ...kept, ...changes }, options)).slug}.`;
  }

  return (
    <EditDialog
      title={`Edit ${slug}`}
      item={resource}
      read={(purser) => shelfOf(purser, kind).get(id)}
      fieldsOf={termsOf}
      save={save}
    >
      <ResourceFields resource={resource} kind={kind} />
    </EditDialog>
  );
}

export function DeleteResource({ resource }: { resource: Resource }): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await shelfOf(purser, resource.kind).delete(resource.id);
    return `Deleted ${resource.slug}.`;
  }
  return (
    <FormDialog title={`Delete ${resource.slug}?`} action="Delete" isDestructive submit={submit}>
      <p>Its URL stops answering. Its sales are kept.</p>
    </FormDialog>
  );
}
