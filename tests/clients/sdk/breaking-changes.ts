const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];
const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];

export function resolved(document, node) {
  if (!node?.$ref) return node;
  const [, , kind, name] = node.$ref.split('/');
  return document.components[kind][name];
}

/** A schema as alternatives of one type each. */
export function variantsOf(document, node) {
  const schema = resolved(document, node);
  if (schema.anyOf) return schema.anyOf.flatMap((variant) => variantsOf(document, variant));
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

const valuesOf = (schema) => schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);

/** Events are told apart by their member `type`. */
const kindOf = (schema) => schema.properties?.type?.const ?? schema.type;

function* tightenings(old, now) {
  if (valuesOf(now) && !valuesOf(old)) yield 'takes only listed values';
  for (const bound of UPPER_BOUNDS) if (now[bound] < (old[bound] ?? Infinity)) yield `${bound} fell`;
  for (const bound of LOWER_BOUNDS) if (now[bound] > (old[bound] ?? -Infinity)) yield `${bound} rose`;
  for (const rule of ['pattern', 'format']) if (now[rule] && now[rule] !== old[rule]) yield `${rule} changed`;
  for (const name of now.required ?? []) if (!old.required?.includes(name)) yield `${name} became required`;
}

function* loosenings(old, now) {
  for (const name of old.required ?? []) if (!now.required?.includes(name)) yield `${name} may be missing`;
}

/** What a client written for `released` could trip over in `today`. Additions are not among it. */
export function breakingChanges(released, today): string[] {
  const compared = new Map();

  function* variantBreaks(old, now, side, at) {
    const dropped = valuesOf(now)
      ? (valuesOf(old) ?? []).filter((value) => !valuesOf(now).includes(value))
      : [];
    for (const value of dropped) yield `${at}: the value ${value} is gone`;
    for (const change of (side === 'request' ? tightenings : loosenings)(old, now)) yield `${at}: ${change}`;
    for (const [name, member] of Object.entries(old.properties ?? {})) {
      yield* schemaBreaks(member, now.properties?.[name], side, `${at}.${name}`);
    }
    for (const part of ['items', 'additionalProperties']) {
      if (typeof old[part] === 'object') yield* schemaBreaks(old[part], now[part], side, `${at}[]`);
    }
  }

  function* schemaBreaks(old, now, side, at) {
    if (!now) return yield `${at} is gone`;
    if (!old.$ref || !now.$ref) return yield* unionBreaks(old, now, side, at);
    // Named schemas are compared once. The empty entry ends the descent into one that contains itself.
    const pair = `${side} ${old.$ref} ${now.$ref}`;
    if (!compared.has(pair)) {
      compared.set(pair, []);
      compared.set(pair, [...unionBreaks(old, now, side, old.$ref)]);
    }
    yield* compared.get(pair);
  }

  function* unionBreaks(old, now, side, at) {
    const [olds, nows] = [variantsOf(released, old), variantsOf(today, now)];
    for (const variant of olds) {
      const [fewest] = nows
        .filter((candidate) => kindOf(candidate) === kindOf(variant))
        .map((candidate) => [...variantBreaks(variant, candidate, side, at)])
        .sort((a, b) => a.length - b.length);
      yield* fewest ?? [`${at} is no longer ${kindOf(variant)}`];
    }
    if (side === 'request') return;
    for (const { type } of nows)
      if (!olds.some((variant) => variant.type === type)) yield `${at} may be ${type}`;
  }

  function* contentBreaks(old, now, side, at) {
    for (const [type, { schema }] of Object.entries(old?.content ?? {})) {
      yield* schemaBreaks(schema, now?.content?.[type]?.schema, side, at);
    }
  }

  function* operationBreaks(old, now, side, at) {
    if (!now) return yield `${at} is gone`;
    const twin = (operation, { name, in: place }) =>
      operation.parameters.find((other) => other.name === name && other.in === place);
    for (const parameter of old.parameters) {
      yield* schemaBreaks(parameter.schema, twin(now, parameter)?.schema, side, `${at} ${parameter.name}`);
    }
    for (const parameter of side === 'request' ? now.parameters : []) {
      if (parameter.required && !twin(old, parameter)?.required)
        yield `${at} ${parameter.name} became required`;
    }
    if (now.requestBody?.required && !old.requestBody?.required) yield `${at} needs a body`;
    const ways = now.security.map((way) => JSON.stringify(way));
    const isOpen = (way) => ways.includes(JSON.stringify(way)) || ways.includes(`{"${Object.keys(way)}":[]}`);
    if (ways.length > 0 && !(old.security.length > 0 && old.security.every(isOpen)))
      yield `${at} needs another key`;
    yield* contentBreaks(old.requestBody, now.requestBody, side, `${at} body`);
    for (const [status, answer] of Object.entries(old.responses)) {
      const kept = resolved(today, now.responses[status]);
      yield* contentBreaks(resolved(released, answer), kept, 'answer', `${at} ${status}`);
    }
  }

  // The body of a webhook is something that the client receives.
  return Object.entries({ paths: 'request', webhooks: 'answer' }).flatMap(([section, side]) =>
    Object.entries(released[section]).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, old]) => [
        ...operationBreaks(old, today[section][path]?.[method], side, `${method} ${path}`),
      ]),
    ),
  );
}
