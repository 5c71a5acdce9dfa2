import { SetupError } from '../src/platform/errors.js';

/** Others' text, with whatever could steer a terminal or break a line replaced. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    /\s/.test(character) ? ' ' : '\ufffd',
  );
}

/** Rows in aligned columns. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    Math.max(...cells.map((row) => row[column]?.length ?? 0)),
  );
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** The values of a flag such as `--metadata key=value`. */
export function labelsOf(pairs: string[] | undefined, flag = 'metadata'): Record<string, string> | undefined {
  const entries = pairs?.map((pair) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key)
      throw new SetupError(
        `--${flag.replace(/[A-Z]/g, '-$&').toLowerCase()} must look like order=1042, and ${JSON.stringify(pair)} does not.`,
      );
    return [key, value];
  });
  return entries && Object.fromEntries(entries);
}
