export interface BalanceChange {
  /** Beforehand, since whoever pays from an account can then give it to anyone. */
  owner: string | undefined;
  change: bigint;
  /** Afterwards. */
  balance: bigint;
  isClosed: boolean;
}

/** What a transaction did. */
export interface Effects {
  /** By USDC account. */
  changes: Map<string, BalanceChange>;
  /** Every account that it names. */
  accounts: string[];
  signers: string[];
  signatures: string[];
  /** How a funding or a withdrawal names itself, if this is one. Anyone can write it. */
  label: string | undefined;
}

/** The USDC accounts that the transaction took from. */
export function sourcesIn({ changes }: Pick<Effects, 'changes'>): string[] {
  return [...changes].filter(([, { change }]) => change < 0n).map(([account]) => account);
}

/** Who paid. Null if several did, or none. */
export function senderIn(effects: Pick<Effects, 'changes'>): string | null {
  const [source, another] = sourcesIn(effects);
  return source && !another ? (effects.changes.get(source)?.owner ?? null) : null;
}

/** The first who was paid, or '' if the node does not say. */
export function recipientIn({ changes }: Pick<Effects, 'changes'>): string {
  return [...changes.values()].find(({ change }) => change > 0n)?.owner ?? '';
}
