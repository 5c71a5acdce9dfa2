import fc from 'fast-check';

/** `valid` with one member, at any depth, replaced by something else. */
export function damaged(valid) {
  const awkward = [
    '',
    '0',
    '-1',
    '1e3',
    '9'.repeat(30),
    '\0',
    '\ud800',
    'x'.repeat(600),
    '4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU',
    `0x${'0'.repeat(40)}`,
    `0x${'F'.repeat(64)}`,
    '1'.repeat(32),
  ];
  const other = fc.oneof(
    fc.jsonValue(),
    fc.constantFrom(undefined, { toString: 1 }, 0, -1, 1e308, ...awkward),
  );
  if (typeof valid !== 'object') return other;
  const replaced = Object.keys(valid).map((name) =>
    damaged(valid[name]).map((value) => Object.assign(structuredClone(valid), { [name]: value })),
  );
  return fc.oneof({ arbitrary: other, weight: 1 }, { arbitrary: fc.oneof(...replaced), weight: 9 });
}
