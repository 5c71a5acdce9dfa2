// The SDK's signatures, flattened so that a release's can be compared with today's. A path such as
// `Purser.payments.create(0).amount` has the kinds of value that are taken there, or given.
import ts from 'typescript';

const MAX_DEPTH = 9;
const INPUT_NAME = /(Params|Options|Terms|Request|Query)$/;
const OPAQUE =
  ts.TypeFlags.Primitive |
  ts.TypeFlags.Unknown |
  ts.TypeFlags.Any |
  ts.TypeFlags.Never |
  ts.TypeFlags.Instantiable;

/** @typedef {{ names: string[], takes: Record<string, string>, gives: Record<string, string> }} Signatures */

/**
 * @param {ts.Program} program
 * @param {string} entry
 * @param {string[]} [names] The exports to describe, and to stop at within others. By default, all.
 * @returns {Signatures}
 */
export function sdkSignatures(program, entry, names) {
  const checker = program.getTypeChecker();
  const exported = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .filter(({ name }) => !names || names.includes(name))
    .map((each) => {
      const symbol = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
      const isType = symbol.flags & ts.SymbolFlags.Type;
      return {
        name: each.name,
        type: isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol),
      };
    })
    .sort((a, b) => a.name.localeCompare(b.name));
  /** @type {Record<'takes' | 'gives', Record<string, Set<string>>>} */
  const found = { takes: {}, gives: {} };

  /** @param {ts.Symbol} member */
  function isPublic({ name, valueDeclaration: declaration }) {
    const isHidden =
      declaration &&
      ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier;
    const isBuiltIn =
      declaration &&
      /node_modules\/(typescript|@types|undici-types)\//.test(declaration.getSourceFile().fileName);
    return !isHidden && !isBuiltIn && !/^(#|__)/.test(name);
  }

  /** Each type of event has paths of its own, so that a new one changes no other. @param {ts.Type} type */
  function variantsOf(type) {
    const tag = type.getProperty('type') ?? type.getProperty('event');
    const tags = tag
      ? [checker.getTypeOfSymbol(tag)].flatMap((each) => (each.isUnion() ? each.types : each))
      : [];
    return tags.length > 0 && tags.every((each) => each.isStringLiteral())
      ? tags.map(({ value }) => `<${value}>`)
      : [''];
  }

  /** @type {(type: ts.Type, path: string, side: 'takes' | 'gives', depth: number) => string} */
  function kindOf(type, path, side, depth) {
    // A result may gain values, so only what is taken keeps its literals.
    if (type.flags & OPAQUE)
      return checker.typeToString(side === 'takes' ? type : checker.getBaseTypeOfLiteralType(type));
    const named = depth > 0 && exported.find((each) => each.type === type);
    if (named && INPUT_NAME.test(named.name) === (side === 'takes')) return named.name;
    if (checker.isArrayType(type)) {
      walk(checker.getTypeArguments(type)[0], `${path}[]`, side, depth + 1);
      return 'array';
    }
    const promised = checker.getPromisedTypeOfPromise(type);
    if (promised) walk(promised, `${path} awaited`, side, depth + 1);
    for (const signature of type.getCallSignatures()) {
      for (const [index, parameter] of signature.parameters.entries())
        walk(
          checker.getTypeOfSymbol(parameter),
          `${path}(${index})`,
          side === 'takes' ? 'gives' : 'takes',
          depth + 1,
          checker.isOptionalParameter(parameter.valueDeclaration),
        );
      walk(signature.getReturnType(), `${path}()`, side, depth + 1);
    }
    for (const variant of side === 'gives' ? variantsOf(type) : ['']) {
      for (const member of type.getProperties().filter(isPublic))
        walk(checker.getTypeOfSymbol(member), `${path}${variant}.${member.name}`, side, depth + 1);
    }
    return promised ? 'promise' : type.getCallSignatures().length > 0 ? 'function' : 'object';
  }

  /** @type {(type: ts.Type, path: string, side: 'takes' | 'gives', depth: number, isOptional?: boolean) => void} */
  function walk(type, path, side, depth, isOptional = false) {
    if (depth > MAX_DEPTH) return;
    found[side][path] ??= new Set(isOptional ? ['undefined'] : []);
    const whole =
      depth > 0 &&
      side === 'gives' &&
      type.isUnion() &&
      exported.find((each) => each.type === type && type.types.every(({ flags }) => !(flags & OPAQUE)));
    const kinds = whole
      ? [whole.name]
      : (type.isUnion() ? type.types : [type]).map((part) => kindOf(part, path, side, depth));
    for (const kind of kinds) found[side][path].add(kind);
  }

  for (const { name, type } of exported) walk(type, name, INPUT_NAME.test(name) ? 'takes' : 'gives', 0);
  const [takes, gives] = [found.takes, found.gives].map((paths) =>
    Object.fromEntries(Object.entries(paths).map(([path, kinds]) => [path, [...kinds].sort().join(' | ')])),
  );
  return { names: exported.map(({ name }) => name), takes, gives };
}

/**
 * What a program that was written against `released` could no longer do.
 * @param {Signatures} released
 * @param {Signatures} today
 */
export function breaksOf(released, today) {
  /** @param {string} [kinds] */
  const list = (kinds) => kinds?.split(' | ') ?? [];
  const breaks = [];
  for (const [path, kinds] of Object.entries(released.takes)) {
    const taken = list(today.takes[path]);
    const lost = list(kinds).filter(
      (kind) => !taken.includes(kind) && !(kind.startsWith('"') && taken.includes('string')),
    );
    if (lost.length > 0) breaks.push(`${path} no longer takes ${lost.join(' | ')}`);
  }
  for (const [path, kinds] of Object.entries(today.takes)) {
    const owner = path.replace(/(\.\w+|\(\d+\))$/, '');
    const wasThere =
      owner !== path &&
      (/\)$/.test(path) ? owner in released.gives : list(released.takes[owner]).includes('object'));
    if (wasThere && !(path in released.takes) && !list(kinds).includes('undefined'))
      breaks.push(`${path} is newly required`);
  }
  const given = Object.entries(released.gives);
  for (const [path, kinds] of given) {
    // A named type may have become a wider one without a name, which must then have all its members.
    if (released.names.includes(kinds) && today.gives[path] === 'object') {
      const members = given.filter(([member]) => member.startsWith(`${kinds}.`));
      given.push(...members.map(([member, its]) => [path + member.slice(kinds.length), its]));
      continue;
    }
    const added = list(today.gives[path] ?? 'nothing').filter((kind) => !list(kinds).includes(kind));
    if (added.length > 0) breaks.push(`${path} now gives ${added.join(' | ')}`);
  }
  return breaks;
}
