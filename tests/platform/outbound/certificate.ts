import { generateKeyPairSync, sign } from 'node:crypto';

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));
const [ED25519, COMMON_NAME] = [oid('2b6570'), oid('550403')];

/** A self-signed X.509 certificate. Node cannot make one, and a machine need not have openssl. */
export function selfSigned(hostname: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(hostname)))));
  const validity = sequence(
    der(0x17, Buffer.from('200101000000Z')),
    der(0x18, Buffer.from('99991231235959Z')),
  );
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(der(0x02, Buffer.of(1)), sequence(ED25519), name, validity, name, spki);
  const certificate = sequence(
    signed,
    sequence(ED25519),
    der(0x03, Buffer.of(0), sign(null, signed, privateKey)),
  );
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    cert: `-----BEGIN CERTIFICATE-----\n${certificate.toString('base64')}\n-----END CERTIFICATE-----\n`,
  };
}
