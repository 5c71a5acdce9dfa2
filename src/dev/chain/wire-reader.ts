/** Bytes that no node would take for a transaction, whatever the state of the chain. */
export class MalformedTransaction extends Error {}

export function unreadable(reason: string): MalformedTransaction {
  return new MalformedTransaction(`failed to deserialize transaction: ${reason}`);
}

/** Reads the fields of a transaction from the front. */
export class Reader {
  private position = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (this.position + length > this.bytes.length) throw unreadable('unexpected end of input');
    this.position += length;
    return this.bytes.subarray(this.position - length, this.position);
  }

  byte(): number {
    return this.take(1).readUInt8();
  }

  /** A compact-u16. Nothing that fits in a packet needs its third byte, and padded forms are invalid. */
  length(): number {
    const low = this.byte();
    if (low < 0x80) return low;
    const high = this.byte();
    if (high === 0 || high >= 0x80) throw unreadable('invalid length');
    return (low & 0x7f) | (high << 7);
  }

  list<Item>(read: () => Item, length = this.length()): Item[] {
    return Array.from({ length }, read);
  }

  sized(): Buffer {
    return this.take(this.length());
  }

  rest(): Buffer {
    return this.bytes.subarray(this.position);
  }

  consumed(): Buffer {
    return this.bytes.subarray(0, this.position);
  }
}
