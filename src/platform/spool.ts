// Bytes that must be read more than once, and may be too many for memory.

import { createCipheriv, randomBytes } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const IN_MEMORY_BYTES = 64 * 1024;
const READ_BYTES = 64 * 1024;

export interface Spool {
  readonly size: number;
  /** False, with nothing written, if the disk's room is used up. After a failure, what was written before can still be read. */
  write(chunk: Buffer): Promise<boolean>;
  read(): AsyncIterable<Buffer>;
  /** Frees the memory and the disk. */
  close(): Promise<void>;
}

/** Room on the disk. A negative amount gives it back. */
export type TakeRoom = (bytes: number) => boolean;

/** It has no name and its key is only in memory, so nothing readable outlives the process. */
async function namelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `purser-spool-${randomBytes(12).toString('hex')}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

export function createSpool(takeRoom: TakeRoom): Spool {
  let key: Buffer | undefined;
  function newCipher(): ReturnType<typeof createCipheriv> {
    key ??= randomBytes(32);
    return createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
  }
  let start: Buffer[] = [];
  let rest: { file: FileHandle; cipher: ReturnType<typeof newCipher> } | undefined;
  let [size, onDisk] = [0, 0];

  async function write(chunk: Buffer): Promise<boolean> {
    if (!rest && size + chunk.length <= IN_MEMORY_BYTES) {
      // A copy, since a small chunk can be a view of a large buffer.
      start.push(Buffer.from(chunk));
    } else {
      if (!takeRoom(chunk.length)) return false;
      try {
        rest ??= { file: await namelessFile(), cipher: newCipher() };
        await rest.file.writeFile(rest.cipher.update(chunk));
      } catch (error) {
        takeRoom(-chunk.length);
        throw error;
      }
      onDisk += chunk.length;
    }
    size += chunk.length;
    return true;
  }

  async function* read(): AsyncIterable<Buffer> {
    const [file, length] = [rest?.file, onDisk];
    if (start.length > 0) yield Buffer.concat(start);
    if (!file) return;
    const cipher = newCipher();
    for (let position = 0; position < length; ) {
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(READ_BYTES), position });
      if (bytesRead === 0) throw new Error('A spool is shorter than what was written to it');
      position += bytesRead;
      yield cipher.update(buffer.subarray(0, bytesRead));
    }
  }

  async function close(): Promise<void> {
    const file = rest?.file;
    takeRoom(-onDisk);
    [start, rest, onDisk] = [[], undefined, 0];
    await file?.close();
  }

  return {
    get size() {
      return size;
    },
    write,
    read,
    close,
  };
}
