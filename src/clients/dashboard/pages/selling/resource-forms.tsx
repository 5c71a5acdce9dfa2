import { type ReactNode, useState } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { CreateEndpointParams, Resource } from '../../../../../clients/typescript/src/types.js';
import { AmountField, AreaField, Checkbox, type Choice, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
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

function termsOf(values: Values): Omit<CreateEndpointParams, 'kind'> {
  const content = values.exact('content') || undefined;
  return {
    slug: values.text('slug'),
    price: values.text('price'),
    pay_to: values.list('pay_to'),
    name: values.optional('name'),
    description: values.optional('description'),
    upstream_url: values.optional('upstream_url') ?? undefined,
    stream: values.isChecked('stream'),
    content,
    // The API takes a type only together with content.
    content_type:
      content || values.isEdited('content_type') ? values.text('content_type') || undefined : undefined,
  };
}

function SourceFields({ resource }: { resource?: Resource }): ReactNode {
  const hasContent = Boolean(resource && !resource.upstream_url);
  const [source, setSource] = useState(hasContent ? 'content' : 'upstream');
  return (
    <>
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
    </>
  );
}

export function ResourceForm({ resource }: { resource?: Resource }): ReactNode {
  const treasury = useOrg().data?.treasury_address;
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const terms = termsOf(values);
    const kind = values.text('kind');
    if (resource) await shelfOf(purser, resource.kind).update(resource.id, terms);
    else if (kind === 'component') await purser.endpoints.create({ ...terms, kind }, options);
    else await shelfOf(purser, kind).create(terms, options);
    return `Saved ${terms.slug}.`;
  }
  return (
    <FormDialog
      title={resource ? `Edit ${resource.slug}` : 'Sell something'}
      action={resource ? 'Save' : 'Put on sale'}
      submit={submit}
    >
      {!resource && (
        <SelectField
          name="kind"
          label="Kind"
          choices={KINDS}
          hint="A product is sold at /p/slug, the others at /e/slug."
        />
      )}
      <div className="pair">
        <TextField name="slug" label="Slug" initial={resource?.slug} required />
        <AmountField name="price" label="Price" initial={resource?.price} required />
      </div>
      <TextField
        name="pay_to"
        label="Pay to"
        hint="An address on Solana or Base, or one of each with a comma between."
        initial={resource?.pay_to_addresses.join(', ') ?? treasury}
        required
      />
      <SourceFields resource={resource} />
      <div className="pair">
        <TextField name="name" label="Name (optional)" initial={resource?.name} />
        <TextField name="description" label="Description (optional)" initial={resource?.description} />
      </div>
    </FormDialog>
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
