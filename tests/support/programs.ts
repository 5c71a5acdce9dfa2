import { resolve } from 'node:path';

/** Release 1.0.0's source, built as SBPF v3. For `programPath` or PURSER_PROGRAM_SO. */
export function revision1ProgramPath(): string {
  return resolve('tests', 'fixtures', 'programs', '1.0.0.so');
}
