import type { EventData, EventType } from '../../../../src/contracts/schemas/event-data.js';
import type { Failure } from '../../../../src/contracts/schemas/fields.js';
import type { Protocol, Rule, Violation } from '../../../../src/contracts/schemas/spend.js';

/** A union that narrows on `Key`, from a table of each event's name and `data`. */
type Enveloped<Head, Key extends string, Table> = {
  [Name in keyof Table]: Head & Record<Key, Name> & { data: Table[Name]; test?: true };
}[keyof Table];

/** A format's own events, and under their standard names those that it has no name for. */
type WithStandard<Own, Renamed extends EventType> = Own & {
  [Type in Exclude<EventType, Renamed | keyof Own>]: EventData<Type>;
};

export type StandardEvent = Enveloped<
  { id: string; timestamp: string; agent_id: string | null; sequence: number },
  'type',
  { [Type in EventType]: EventData<Type> }
>;

type Usdc = { usdc: number };

interface FixerPayment {
  txHash: string | null;
  endpoint: string;
  amount: Usdc;
  /** Null for an escrow that failed. */
  protocol: Protocol | null;
  solanaTxLink: string | null;
}

interface FixerData {
  'payment.pending': FixerPayment;
  'payment.confirmed': FixerPayment;
  'payment.failed': FixerPayment & { reason?: string; message?: string };
  'policy.violated': {
    rule: Rule;
    attempted_endpoint: string;
    attempted_amount: Usdc;
    policy_limit: Usdc;
    current_spend: Usdc;
    message: string;
  };
  'rate_limit.hit': {
    limit: { calls: number; window: string };
    calls_in_window: number;
    window_resets_at: string;
  };
  'budget.threshold': { threshold_pct: number; daily_budget: Usdc; current_spend: Usdc; remaining: Usdc };
  'wallet.low_balance': { balance: Usdc; threshold: Usdc; wallet_address: string };
  'wallet.funded': { txHash: string; amount: Usdc; new_balance: Usdc };
}

type SpendEvent = 'payment.settled' | 'payment.blocked' | 'payment.rate_limited';

export type FixerEvent = Enveloped<
  { id: string; created: string; agentId: string | null },
  'type',
  WithStandard<FixerData, SpendEvent>
>;

interface FervusTransaction {
  tx_id: string;
  tx_signature: string | null;
  amount: string;
  recipient: string;
  policy_triggered: boolean;
  on_chain_slot: number | null;
}

/** The standard `data`, with its `id` named after the object. */
type Flat<Data, IdName extends string> = Data extends { id: string }
  ? Omit<Data, 'id'> & Record<IdName, string>
  : Data;

interface FervusOwnFields {
  'transaction.pending': FervusTransaction;
  'transaction.completed': FervusTransaction;
  'payment.failed': FervusTransaction & { failure?: Failure };
  'transaction.blocked': {
    tx_id: string;
    attempted_amount: string;
    recipient: string;
    violation: Pick<Violation, 'limit' | 'attempted'> & {
      rule: Exclude<Rule, 'per_payment_limit'> | 'max_per_tx';
    };
  };
  'approval.requested': Flat<EventData<'approval.requested'>, 'tx_id'>;
  'wallet.created': { agent_id: string; solana_address: string };
  'wallet.funded': { amount: string; tx_signature: string; current_balance: string };
  'balance.low': { current_balance: string; threshold: string };
  'wallet.frozen': { agent_id: string; reason: string | null };
  'wallet.unfrozen': { agent_id: string; reason: string | null };
  'org.deposit_confirmed': { deposit_id: string; amount: string; tx_signature: string; balance: string };
}

type FervusFields = FervusOwnFields & {
  [Type in Exclude<
    EventType,
    keyof FervusOwnFields | SpendEvent | 'payment.pending' | 'wallet.low_balance'
  >]: Flat<EventData<Type>, Type extends `${infer Kind}.${string}` ? `${Kind}_id` : never>;
};

export type FervusEvent = {
  [Name in keyof FervusFields]: FervusFields[Name] & {
    event: Name;
    wallet_id: string | null;
    timestamp: string;
    test?: true;
  };
}[keyof FervusFields];

interface X402LayerData {
  'payment.succeeded': {
    source: 'endpoint' | 'product';
    source_id: string;
    source_slug: string;
    amount: string;
    currency: 'USDC';
    tx_hash: string | null;
    payer_wallet: string;
    network: 'solana' | 'base';
    status: 'settled';
  };
}

export type X402LayerEvent = Enveloped<
  { id: string; timestamp: string },
  'event',
  WithStandard<X402LayerData, 'sale.completed'>
>;

interface AgentWallexTransaction<Status> {
  transaction_id: string;
  agent_id: string;
  amount: string;
  token: 'USDC';
  chain: string;
  hash: string | null;
  status: Status;
}

type AgentWallexAgent = Pick<EventData<'wallet.frozen'>, 'agent_id' | 'status' | 'reason'> & {
  wallet_id: string;
};

interface AgentWallexData {
  'payment.pending': AgentWallexTransaction<'pending'>;
  'payment.completed': AgentWallexTransaction<'confirmed'>;
  'payment.failed': AgentWallexTransaction<'failed'>;
  'policy.violated': AgentWallexTransaction<'failed'> & { violation: Violation };
  'approval.requested': AgentWallexTransaction<'pending'> & { expires_at: string };
  'agent.frozen': AgentWallexAgent;
  'agent.unfrozen': AgentWallexAgent;
  'x402.session.expired': Pick<EventData<'session.expired'>, 'agent_id' | 'budget' | 'spent'> & {
    session_id: string;
    token: 'USDC';
    reason: EventData<'session.expired'>['end_reason'];
  };
}

export type AgentWallexEvent = Enveloped<
  { id: string; created_at: string },
  'type',
  WithStandard<AgentWallexData, SpendEvent | 'wallet.frozen' | 'wallet.unfrozen' | 'session.expired'>
>;

/** The body of a webhook request, by format. */
export interface WebhookEvents {
  standard: StandardEvent;
  fixer: FixerEvent;
  fervus: FervusEvent;
  x402layer: X402LayerEvent;
  agentwallex: AgentWallexEvent;
  slack: { text: string; blocks: object[] };
}
