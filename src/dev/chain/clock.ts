import { createHash } from 'node:crypto';
import bs58 from 'bs58';

export const DEFAULT_SLOT_MS = 400;
export const BLOCKHASH_LIFETIME = 150;
const FIRST_SLOT = 2000;

/** On a cluster, block height trails the slot. It does here too, so that code which confuses them fails. */
const SKIPPED_SLOTS = 1000;
const RESERVED_SLOTS = 10;

/** From `slot` on, slots follow the wall clock from `wallMs`, and the chain's time runs `offsetMs` ahead. */
export interface Anchor {
  slot: number;
  wallMs: number;
  offsetMs: number;
  /** Format 1 of the journal has none, and always had the default. */
  slotMs?: number;
}

export type ClockEntry = ({ kind: 'anchor' } & Anchor) | { kind: 'reserve'; slot: number };

export function blockHeightAt(slot: number): number {
  return slot - SKIPPED_SLOTS;
}

function slotMsOf(anchor: Anchor): number {
  return anchor.slotMs ?? DEFAULT_SLOT_MS;
}

/** Slots, their times and their blockhashes. */
export class ChainClock {
  slot = FIRST_SLOT;
  private readonly anchors: Anchor[] = [];
  private anchor: Anchor = { slot: FIRST_SLOT, wallMs: Date.now(), offsetMs: 0 };
  /** No slot above this was ever shown, so a restart above it is safe even if the system clock went back. */
  private reserved = FIRST_SLOT;

  constructor(
    readonly genesisHash: string,
    private readonly record: (entry: ClockEntry) => void,
    private readonly slotMs = DEFAULT_SLOT_MS,
  ) {}

  restore(entry: ClockEntry): void {
    this.reserved = Math.max(this.reserved, entry.slot);
    if (entry.kind === 'reserve') return;
    this.anchor = entry;
    this.anchors.push(entry);
  }

  /** Call once, after the last `restore`. */
  resume(): void {
    this.jumpTo(Math.max(this.wallSlot(), this.reserved) + 1, 0);
  }

  tick(): void {
    const slot = this.wallSlot();
    if (slot < this.slot) this.jumpTo(this.slot + 1, 0);
    else this.slot = slot;
    if (this.slot > this.reserved) this.save({ kind: 'reserve', slot: this.slot + RESERVED_SLOTS });
  }

  advance({ blocks, seconds }: { blocks: number; seconds: number }): void {
    this.tick();
    this.jumpTo(this.slot + blocks, seconds * 1000);
  }

  /** In seconds since 1970. */
  timeAt(slot: number): number {
    const index = this.anchors.findLastIndex((anchor) => anchor.slot <= slot);
    const anchor = this.anchors[Math.max(index, 0)] ?? this.anchor;
    const next = this.anchors[index + 1];
    const time = anchor.wallMs + anchor.offsetMs + (slot - anchor.slot) * slotMsOf(anchor);
    return Math.floor((next ? Math.min(time, next.wallMs + next.offsetMs) : time) / 1000);
  }

  /** A blockhash ends with its slot, so none has to be remembered. */
  blockhashAt(slot: number): string {
    return bs58.encode(this.hashAt(BigInt(slot)));
  }

  isValid(blockhash: Buffer, lifetime = BLOCKHASH_LIFETIME): boolean {
    const slot = blockhash.readBigUInt64LE(24);
    const age = this.slot - Number(slot);
    return age >= 0 && age <= lifetime && blockhash.equals(this.hashAt(slot));
  }

  private hashAt(slot: bigint): Buffer {
    const hash = createHash('sha256').update(`${this.genesisHash}/${slot}`).digest();
    hash.writeBigUInt64LE(slot, 24);
    return hash;
  }

  private wallSlot(): number {
    return this.anchor.slot + Math.floor((Date.now() - this.anchor.wallMs) / slotMsOf(this.anchor));
  }

  private jumpTo(slot: number, extraMs: number): void {
    this.slot = slot;
    const offsetMs = this.anchor.offsetMs + extraMs;
    this.save({ kind: 'anchor', slot, wallMs: Date.now(), offsetMs, slotMs: this.slotMs });
  }

  private save(entry: ClockEntry): void {
    this.record(entry);
    this.restore(entry);
  }
}
