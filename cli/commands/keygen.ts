import { writeFileSync } from 'node:fs';
import { Keypair } from '@solana/web3.js';
import { SetupError } from '../../src/platform/errors.js';

/** Writes the format of `solana-keygen`, and prints nothing but the address, so that a script can take it. */
export function keygen(file: string): void {
  const { secretKey, publicKey } = Keypair.generate();
  try {
    writeFileSync(file, `${JSON.stringify([...secretKey])}\n`, { flag: 'wx', mode: 0o600, flush: true });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new SetupError(
      code === 'EEXIST'
        ? `${file} exists, and may hold a key, so it is left alone. Name another file.`
        : `${file} cannot be written (${code}).`,
    );
  }
  console.log(publicKey.toBase58());
}
