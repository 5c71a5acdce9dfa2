import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { resolved } from '../clients/sdk/breaking-changes.js';

/** The document leaves answers open for later versions. Today's must hold nothing that it does not name. */
function closed(_name: string, node) {
  const isObjectSchema = node?.type === 'object' && node.properties;
  return isObjectSchema ? { additionalProperties: false, ...node } : node;
}

/** The OpenAPI document of a running API, with ways to hold what is sent and answered against it. */
export async function readDocument(apiUrl: string) {
  const text = await (await fetch(`${apiUrl}/openapi.json`)).text();
  const document = JSON.parse(text.replaceAll('"#/components/', '"doc#/components/'), closed);
  const ajv = addFormats(new Ajv({ allowUnionTypes: true, inlineRefs: false, keywords: ['components'] }));
  ajv.addSchema({ $id: 'doc', components: document.components });

  // What organisations have listed for sale is no part of the API.
  const isForSale = (methods) => Object.values(methods)[0].tags[0] === 'For sale';
  const operations = Object.entries(document.paths)
    .filter(([, methods]) => !isForSale(methods))
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({
        ...operation,
        path,
        method: method.toUpperCase(),
        pattern: new RegExp(`^${path.replace('{path}', '.*').replace(/\{\w+\}/g, '[^/]+')}$`),
      })),
    );

  /** As in OpenAPI, a fixed path wins over one with a parameter. */
  function operationAt(method: string, path: string) {
    const fitting = operations.filter(
      (operation) => operation.method === method && operation.pattern.test(path),
    );
    return fitting.find((operation) => operation.path === path) ?? fitting[0];
  }

  function misfit(schema: object, value: unknown): string | undefined {
    const validate = ajv.compile(schema);
    return validate(value) ? undefined : JSON.stringify(validate.errors.slice(0, 3));
  }

  /** Why an answer is not one that the document gives the operation. */
  function answerProblem(operation, status: number, contentType: string | null, body: string) {
    const content = resolved(document, operation.responses[status])?.content;
    if (!content) return `the status ${status} is not documented: ${body.slice(0, 300)}`;
    const type = contentType?.split(';')[0];
    if (!content[type])
      return content['*/*'] ? undefined : `the type ${type} is not documented for ${status}`;
    return type === 'application/json' ? misfit(content[type].schema, JSON.parse(body)) : undefined;
  }

  return { document, operations, operationAt, misfit, answerProblem };
}
