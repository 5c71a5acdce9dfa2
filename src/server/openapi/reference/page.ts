import { html, type Markup } from '../../../platform/http/html.js';
import { nameOf } from '../schemas.js';
import type { Answer, OpenApiDocument, Operation, Paths, PlacedOperation, Schema } from '../types.js';
import { fieldList, fieldsOf, typeOf } from './fields.js';
import { STYLE } from './style.js';

function anchor(title: string): string {
  return title.toLowerCase().replaceAll(' ', '-');
}

function placed(paths: Paths): PlacedOperation[] {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  );
}

function parameterList({ parameters }: Operation): Markup {
  const fields = parameters.map(({ name, in: place, required, description, schema }) => ({
    name,
    schema: { ...schema, description },
    note: required && place !== 'path' ? `${place}, required` : place,
  }));
  return html`${fields.length > 0 && html`<h4>Parameters</h4>${fieldList(fields)}`}`;
}

function bodyList({ requestBody }: Operation, side: 'request' | 'answer'): Markup {
  const schema = requestBody?.content['application/json']?.schema;
  return html`${schema && html`<h4>Body</h4>${fieldList(fieldsOf(schema, side))}`}`;
}

function answerLine(status: string, { description, content = {} }: Answer): Markup {
  const json = content['application/json']?.schema;
  const type = json ? typeOf(json) : Object.keys(content).join(', ');
  const fields = json && status === '200' && fieldList(fieldsOf(json, 'answer'));
  return html`<p><b>${status}</b> <span class="type">${type}</span> ${description}</p>${fields}`;
}

function answerList({ responses }: Operation): Markup {
  const answers = Object.entries(responses);
  const own = answers.map(([status, answer]) => !('$ref' in answer) && answerLine(status, answer));
  const errors = answers.flatMap(([status, answer]) =>
    '$ref' in answer ? [html` <a href="#error-${nameOf(answer.$ref)}">${status}</a>`] : [],
  );
  return html`<h4>Answers</h4>${own}${errors.length > 0 && html`<p class="errors">Errors:${errors}</p>`}`;
}

function operationBlock({ method, path, operation }: PlacedOperation): Markup {
  const isEvent = !path.startsWith('/');
  return html`<details id="${operation.operationId}">
    <summary><span class="method ${method}">${method.toUpperCase()}</span><code>${path}</code>
      <span class="about">${operation.summary}</span></summary>
    <div class="detail">${operation.description && html`<p>${operation.description}</p>`}
      ${parameterList(operation)}${bodyList(operation, isEvent ? 'answer' : 'request')}${answerList(operation)}
    </div></details>`;
}

/** The one union among the objects is that of the events, whose `data` each webhook event shows. */
function objectBlock([name, schema]: [string, Schema]): Markup {
  const [first] = schema.anyOf ?? [];
  const varying = { description: 'As under "Webhook events".' };
  const shown = first
    ? { ...first, properties: { ...first.properties, type: varying, data: varying } }
    : schema;
  return html`<h3 id="schema-${name}">${name}</h3>${fieldList(fieldsOf(shown, 'answer'))}`;
}

function errorLines({ paths, components }: OpenApiDocument): Markup[] {
  const statuses = new Map(
    placed(paths)
      .flatMap(({ operation }) => Object.entries(operation.responses))
      .map(([status, answer]) => ['$ref' in answer && nameOf(answer.$ref), status]),
  );
  return Object.entries(components.responses).map(
    ([name, answer]) => html`<div id="error-${name}">${answerLine(statuses.get(name) ?? name, answer)}</div>`,
  );
}

/** The whole reference as one page that runs no script and asks for nothing else. */
export function referencePage(document: OpenApiDocument): string {
  const { info, components } = document;
  const operations = [...placed(document.paths), ...placed(document.webhooks)];
  const objects = Object.entries(components.schemas).sort(([a], [b]) => a.localeCompare(b));
  const sections = [
    ...document.tags.map(({ name }) => ({
      name,
      blocks: operations.filter(({ operation }) => operation.tags.includes(name)).map(operationBlock),
    })),
    { name: 'Errors', blocks: errorLines(document) },
    { name: 'Objects', blocks: objects.map(objectBlock) },
  ];
  return html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${info.title}</title>
  <link rel="icon" href="data:,">
  <style>${STYLE}</style>
</head>
<body>
  <nav aria-label="Sections">${sections.map(({ name }) => html`<a href="#${anchor(name)}">${name}</a>`)}</nav>
  <main>
    <h1>${info.title} <small>${info.version}</small></h1>
    <p>${info.description} This page shows <a href="openapi.json">openapi.json</a>.</p>
    ${sections.map(({ name, blocks }) => html`<section><h2 id="${anchor(name)}">${name}</h2>${blocks}</section>`)}
  </main>
</body>
</html>
`.text;
}
