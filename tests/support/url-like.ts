import fc from 'fast-check';

/** What a URL parser splits at, decodes, drops or rewrites. */
const SYNTAX = [
  ...['/', '//', '\\', '.', '..', '?', '#', '&', '=', ';', '@', ':', '<', '>', ','],
  ...['%', '%00', '%2e', '%252E', '%2f', '%3a', '%5b', '\t', ' ', '．', 'é'],
  ...['https:', 'https://', 'http://', 'file:', '80', '443', '[::1]'],
];

/** Texts made of URL syntax and of a test's own `words`, such as its hosts. A third of the pieces are words. */
export function urlLike(words: string[], length: fc.ArrayConstraints): fc.Arbitrary<string> {
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom(...SYNTAX), weight: 2 },
    { arbitrary: fc.constantFrom(...words), weight: 1 },
  );
  return fc.array(piece, length).map((pieces) => pieces.join(''));
}
