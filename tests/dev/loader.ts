import {
  type Keypair,
  PublicKey,
  SYSVAR_CLOCK_PUBKEY,
  SYSVAR_RENT_PUBKEY,
  SystemProgram,
} from '@solana/web3.js';
import { u64Bytes } from '../support/product/networks.js';

export const LOADER = new PublicKey('BPFLoaderUpgradeab1e11111111111111111111111');
const TAGS = { initializeBuffer: 0, write: 1, deploy: 2 };
const BUFFER_HEADER_BYTES = 37;
const PROGRAM_BYTES = 36;
const CHUNK_BYTES = 900;
/** More than any cluster's rent. */
const LAMPORTS_PER_BYTE = 7000;

function u32Bytes(value: number) {
  return u64Bytes(BigInt(value)).subarray(0, 4);
}

/** The instructions with which the upgradeable loader deploys `code`, whatever that is. */
export function deployment(code: Buffer, payer: Keypair, buffer: Keypair, program: Keypair) {
  const account = (pubkey: PublicKey, isWritable = false) => ({
    pubkey,
    isWritable,
    isSigner: pubkey === authority,
  });
  const authority = payer.publicKey;
  const create = ({ publicKey: newAccountPubkey }: Keypair, space: number) => {
    const lamports = (space + 128) * LAMPORTS_PER_BYTE;
    return SystemProgram.createAccount({
      fromPubkey: authority,
      newAccountPubkey,
      space,
      lamports,
      programId: LOADER,
    });
  };
  const call = (keys, tag: number, ...fields: Buffer[]) => ({
    programId: LOADER,
    keys,
    data: Buffer.concat([u32Bytes(tag), ...fields]),
  });

  const onBuffer = [account(buffer.publicKey, true), account(authority)];
  const writes = Array.from({ length: Math.ceil(code.length / CHUNK_BYTES) }, (_, index) => {
    const chunk = code.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
    return call(onBuffer, TAGS.write, u32Bytes(index * CHUNK_BYTES), u64Bytes(BigInt(chunk.length)), chunk);
  });
  const [programData] = PublicKey.findProgramAddressSync([program.publicKey.toBuffer()], LOADER);
  const onProgram = [
    ...[authority, programData, program.publicKey, buffer.publicKey].map((key) => account(key, true)),
    ...[SYSVAR_RENT_PUBKEY, SYSVAR_CLOCK_PUBKEY, SystemProgram.programId, authority].map((key) =>
      account(key),
    ),
  ];
  return {
    open: [create(buffer, BUFFER_HEADER_BYTES + code.length), call(onBuffer, TAGS.initializeBuffer)],
    writes,
    deploy: [create(program, PROGRAM_BYTES), call(onProgram, TAGS.deploy, u64Bytes(BigInt(code.length)))],
  };
}
