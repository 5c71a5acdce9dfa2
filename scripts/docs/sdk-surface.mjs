// What the SDK offers: the fixture records it, and a test compares today's with that.
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

export const SDK_ENTRY = fileURLToPath(new URL('../../clients/typescript/src/index.ts', import.meta.url));

export const COMPILER_OPTIONS = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  strict: true,
  skipLibCheck: true,
  types: ['node'],
};

/**
 * The public members that the SDK's own classes declare, and those of their resources.
 * @param {ts.TypeChecker} checker
 * @param {ts.Type} type
 * @param {string} owner
 * @returns {string[]}
 */
function membersOf(checker, type, owner) {
  if (!type.isClass()) return [];
  return type.getProperties().flatMap((member) => {
    const declaration = member.valueDeclaration;
    const isOwn = declaration?.getSourceFile().fileName.includes('/clients/typescript/src/');
    const hidden = ts.ModifierFlags.NonPublicAccessibilityModifier;
    if (!isOwn || member.name.startsWith('#') || ts.getCombinedModifierFlags(declaration) & hidden) return [];
    const name = `${owner}.${member.name}`;
    return [name, ...membersOf(checker, checker.getTypeOfSymbol(member), name)];
  });
}

/** @param {ts.Program} program A program that holds the SDK's entry. */
export function sdkSurface(program) {
  const checker = program.getTypeChecker();
  const entry = checker.getSymbolAtLocation(program.getSourceFile(SDK_ENTRY));
  const surface = { values: [], types: [], members: [] };
  for (const exported of checker.getExportsOfModule(entry)) {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    surface[symbol.flags & ts.SymbolFlags.Value ? 'values' : 'types'].push(exported.name);
    surface.members.push(...membersOf(checker, checker.getDeclaredTypeOfSymbol(symbol), exported.name));
  }
  for (const names of Object.values(surface)) names.sort();
  return surface;
}
