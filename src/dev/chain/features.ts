import { keyOf } from './base58.js';

export const FEATURE_PROGRAM = 'Feature111111111111111111111111111111111111';

/** SIMD-0500: a program older than SBPF v3 still runs, but can no longer be deployed. */
export const NO_OLD_DEPLOYMENTS = keyOf('B8JJXCy5amZyWG9r7EnUYLwzXSXTxG7GZ1qZ1qggo83g');

const OLDEST_DEPLOYABLE_SBPF = 3;
const ELF_MAGIC = '\x7fELF';
/** An ELF header's `e_flags`, which holds the SBPF version. */
const FLAGS_OFFSET = 48;

/** A program that is loaded at the start passes no loader, so the rule is applied to it here. */
export function requireDeployable(code: Buffer): void {
  if (code.toString('latin1', 0, ELF_MAGIC.length) !== ELF_MAGIC) throw new Error('It is not an ELF file.');
  const version = code.readUInt32LE(FLAGS_OFFSET);
  if (version >= OLDEST_DEPLOYABLE_SBPF) return;
  throw new Error(
    `It is SBPF v${version}, which Agave refuses to deploy. Build it as v3, with scripts/build-program.sh or ` +
      '`cargo build-sbf --arch v3`.',
  );
}
