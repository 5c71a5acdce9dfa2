import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';

const fdatasync = promisify(fs.fdatasync);
const CHECKSUM_LENGTH = 8;
const READ_BYTES = 1 << 20;

/** Where an entry's detail lies in the file. */
export interface Span {
  offset: number;
  length: number;
}

/**
 * An append-only file of lines: a CRC-32, the entry as JSON, a tab, and its detail as JSON.
 * A start parses only the entries; a detail is read when someone asks for it.
 */
export class Journal<Entry, Detail> {
  readonly path: string;
  private readonly descriptor: number;
  private size = 0;
  private syncedSize = 0;
  private syncing: Promise<void> | undefined;
  /** After a failed write, memory is ahead of the file, and nothing more may be shown to anyone. */
  private failure: Error | undefined;

  /** Without a folder, the journal is a nameless file that ends with the process. */
  constructor(private readonly folder: string | undefined) {
    if (folder) fs.mkdirSync(folder, { recursive: true });
    this.path = folder ? join(folder, 'journal') : join(tmpdir(), `purser-journal-${randomUUID()}`);
    this.descriptor = fs.openSync(this.path, 'a+', 0o600);
    if (folder) syncFolder(folder);
    else fs.unlinkSync(this.path);
  }

  /** Visits every entry and cuts off a torn tail. Call once, before the first `append`. */
  async replay(visit: (entry: Entry, detail: Span) => void): Promise<void> {
    let offset = 0;
    for await (const line of this.lines()) {
      const body = line.subarray(CHECKSUM_LENGTH);
      if (line.toString('latin1', 0, CHECKSUM_LENGTH) === checksum(body) && body.length > 0) {
        if (offset > this.size) throw this.damaged();
        const tab = line.indexOf('\t');
        const detail = { offset: offset + tab + 1, length: line.length - tab - 1 };
        visit(JSON.parse(line.toString('utf8', CHECKSUM_LENGTH, tab)), detail);
        this.size = offset + line.length + 1;
      }
      offset += line.length + 1;
    }
    // Lines of which none can be read are another kind of file, or a mangled copy, and no torn tail.
    if (this.size === 0 && offset > 0) throw this.damaged();
    fs.ftruncateSync(this.descriptor, this.size);
  }

  append(entry: Entry, detail?: Detail): Span {
    if (this.failure) throw this.failure;
    const detailText = JSON.stringify(detail ?? null);
    const body = `${JSON.stringify(entry)}\t${detailText}`;
    const line = Buffer.from(`${checksum(body)}${body}\n`);
    try {
      fs.appendFileSync(this.descriptor, line);
    } catch (error) {
      throw this.fail(error);
    }
    this.size += line.length;
    const length = Buffer.byteLength(detailText);
    return { offset: this.size - length - 1, length };
  }

  detail({ offset, length }: Span): Detail {
    const bytes = Buffer.allocUnsafe(length);
    fs.readSync(this.descriptor, bytes, 0, length, offset);
    return JSON.parse(bytes.toString());
  }

  /** Resolves when all that was appended so far is on the disk. Callers that wait together share one sync. */
  async synced(): Promise<void> {
    const needed = this.folder ? this.size : 0;
    while (this.syncedSize < needed && !this.failure) {
      this.syncing ??= this.sync();
      await this.syncing;
    }
    if (this.failure) throw this.failure;
  }

  async close(): Promise<void> {
    try {
      await this.synced();
    } finally {
      this.failure ??= new Error('The local chain has stopped.');
      fs.closeSync(this.descriptor);
    }
  }

  private async sync(): Promise<void> {
    const size = this.size;
    try {
      await fdatasync(this.descriptor);
      this.syncedSize = size;
    } catch (error) {
      this.fail(error);
    }
    this.syncing = undefined;
  }

  private async *lines(): AsyncGenerator<Buffer> {
    const chunk = Buffer.allocUnsafe(READ_BYTES);
    let rest = Buffer.alloc(0);
    for (let position = 0; ; ) {
      const { bytesRead } = await promisify(fs.read)(this.descriptor, chunk, 0, READ_BYTES, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      rest = Buffer.concat([rest, chunk.subarray(0, bytesRead)]);
      for (let end = rest.indexOf('\n'); end >= 0; end = rest.indexOf('\n')) {
        yield rest.subarray(0, end);
        rest = rest.subarray(end + 1);
      }
    }
  }

  private fail(cause: unknown): Error {
    this.failure = new Error(`The local chain cannot write ${this.path} (${cause}). Fix that and restart.`);
    return this.failure;
  }

  private damaged(): Error {
    return new Error(
      `${this.path} is damaged at byte ${this.size}. Restore the data folder from a copy, or start with a new one.`,
    );
  }
}

function checksum(body: string | Buffer): string {
  return crc32(body).toString(16).padStart(CHECKSUM_LENGTH, '0');
}

function syncFolder(folder: string): void {
  const descriptor = fs.openSync(folder, 'r');
  fs.fsyncSync(descriptor);
  fs.closeSync(descriptor);
}
