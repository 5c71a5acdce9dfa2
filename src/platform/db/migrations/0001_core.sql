-- Amounts are micro-USDC. Columns that follow the chain's clock hold Unix seconds.

-- Ids sort by creation time only when compared byte by byte.
create domain id as text collate "C";
-- A value encrypted under the master key. Rotation finds such columns by this type.
create domain sealed as text;

create table organisations (
  id id primary key,
  name text not null,
  -- Owns the treasury and signs for every wallet of the organisation.
  owner_address text not null unique,
  owner_key sealed not null,
  token_account text not null unique,
  -- What the treasury holds by our books: the deposits noticed, less what went to wallets.
  booked_balance bigint not null default 0,
  default_webhook_format text not null default 'standard',
  webhooks_enabled boolean not null default true,
  created_at timestamptz not null default now()
);

create table policies (
  id id primary key,
  org_id id not null references organisations,
  version integer not null default 1,
  name text,
  per_payment_limit bigint check (per_payment_limit > 0),
  daily_budget bigint check (daily_budget > 0),
  rate_limit jsonb,
  allowed_domains text[] check (cardinality(allowed_domains) > 0),
  blocked_domains text[] not null,
  high_value_threshold bigint not null,
  approval_threshold bigint,
  approval_timeout_seconds integer not null,
  budget_thresholds integer[] not null,
  expires_at timestamptz,
  -- Whether the present expires_at has been acted on: wallets frozen, event emitted.
  expiry_applied boolean not null default false,
  created_at timestamptz not null default now()
);
create index on policies (org_id, id);

create table wallets (
  id id primary key,
  org_id id not null references organisations,
  agent_id text not null,
  policy_id id references policies,
  label text,
  address text not null unique,
  token_account text not null unique,
  low_balance_threshold bigint not null,
  frozen boolean not null default false,

  -- What the chain should hold, and what it is known to hold. 0: not registered yet.
  policy_version integer not null default 1,
  chain_policy_version integer not null default 0,
  status_version integer not null default 0,
  chain_status_version integer not null default 0,

  balance bigint not null default 0,
  -- Spends and withdrawals that are allowed and not yet confirmed.
  reserved bigint not null default 0 check (reserved >= 0),
  reserved_calls integer not null default 0 check (reserved_calls >= 0),
  withdrawing bigint not null default 0 check (withdrawing >= 0),
  next_sequence bigint not null default 1,

  daily_window_start bigint not null default 0,
  daily_spend bigint not null default 0,
  thresholds_announced integer[] not null default '{}',
  rate_window_start bigint not null default 0,
  rate_calls integer not null default 0,

  created_at timestamptz not null default now(),
  unique (org_id, agent_id)
) with (fillfactor = 50);
create index on wallets (org_id, id);
create index on wallets (policy_id, id);

create table api_keys (
  id id primary key,
  org_id id not null references organisations,
  -- Set for an agent key, null for an admin key.
  wallet_id id references wallets,
  name text,
  key_hash bytea not null unique,
  key_hint text not null,
  revoked_at timestamptz,
  created_at timestamptz not null default now()
);
create index on api_keys (org_id, id);

create table idempotency_keys (
  -- The organisation for an admin key, the wallet for an agent key.
  scope id not null,
  key text not null,
  fingerprint bytea not null,
  result sealed,
  created_at timestamptz not null default now(),
  primary key (scope, key)
);
create index on idempotency_keys (created_at);

-- Workflows that a committed change needs and that Temporal has not yet acknowledged.
create table workflow_starts (
  workflow_id text primary key,
  start jsonb not null,
  created_at timestamptz not null default now()
);

-- Every transaction is stored before it is sent. An operation has one live attempt at most.
create table chain_transactions (
  operation_id text collate "C" not null,
  attempt integer not null,
  signature text not null,
  bytes bytea not null,
  signed_slot bigint not null,
  last_valid_block_height bigint not null,
  -- The token accounts whose change the operation books itself, so that it is not taken for a deposit.
  books text[] not null,
  -- Null while the transaction can still succeed, and after it has.
  fate text check (fate in ('refused', 'dropped', 'lapsed')),
  refusal text,
  created_at timestamptz not null default now(),
  primary key (operation_id, attempt)
);
create index on chain_transactions (signature);

create table transfers (
  id id primary key,
  org_id id not null references organisations,
  wallet_id id not null references wallets,
  kind text not null check (kind in ('funding', 'withdrawal')),
  amount bigint not null check (amount > 0),
  -- The address that a withdrawal pays.
  recipient text,
  status text not null default 'pending' check (status in ('pending', 'confirmed', 'failed')),
  signature text,
  failure jsonb,
  created_at timestamptz not null default now()
);
create index on transfers (wallet_id, id);

create table deposits (
  id id primary key,
  org_id id not null references organisations,
  -- Null for the treasury.
  wallet_id id references wallets,
  token_account text not null,
  signature text not null,
  slot bigint not null,
  amount bigint not null check (amount > 0),
  sender text,
  created_at timestamptz not null default now(),
  unique (token_account, signature)
);
create index on deposits (org_id, id);
create index on deposits (wallet_id, id);

-- The newest transaction of each token account up to which every deposit has been noticed.
create table deposit_cursors (
  token_account text primary key,
  signature text not null,
  slot bigint not null
);

create table sessions (
  id id primary key,
  org_id id not null references organisations,
  wallet_id id not null references wallets,
  agent_id text not null,
  budget bigint not null check (budget > 0),
  spent bigint not null default 0,
  reserved bigint not null default 0 check (reserved >= 0),
  allowed_domains text[],
  expires_at timestamptz not null,
  end_reason text check (end_reason in ('budget_used', 'time_up', 'closed')),
  created_at timestamptz not null default now()
);
create index on sessions (org_id, id);
create index on sessions (wallet_id, id);

-- What a payment or an escrow asks of a wallet's policy and funds. It shares their id.
-- wallet_id has no foreign key: the check would lock the wallet's row at every insert.
create table spends (
  id id primary key,
  org_id id not null,
  wallet_id id not null,
  amount bigint not null check (amount > 0),
  domain text,
  endpoint_hash bytea not null,
  protocol text not null check (protocol in ('x402', 'mpp')),
  session_id id,
  parent_id id references spends,
  state text not null default 'new'
    check (state in ('new', 'awaiting_approval', 'reserved', 'charged', 'refunded', 'released', 'blocked')),
  sequence bigint,
  -- Set once the on-chain record exists.
  record_address text,
  -- The token account of a hold or an escrow.
  vault_address text,
  violation jsonb,
  blocked_at timestamptz,
  approval jsonb,
  charged_at bigint
);
create unique index on spends (wallet_id, sequence) where sequence is not null;
create index on spends (vault_address) where vault_address is not null;
create index on spends (parent_id) where parent_id is not null;
create index on spends (wallet_id, blocked_at) where blocked_at is not null and sequence is not null;

create table payments (
  id id primary key references spends,
  org_id id not null,
  wallet_id id not null,
  agent_id text not null,
  payee text not null,
  endpoint sealed,
  memo text,
  -- How many ancestors the payment has.
  depth integer not null default 0,
  status text not null default 'pending'
    check (status in ('pending', 'awaiting_approval', 'settled', 'blocked', 'failed')),
  signature text,
  slot bigint,
  failure jsonb,
  -- Set when the payment buys an HTTP call: how the seller answered.
  call jsonb,
  settled_at timestamptz,
  created_at timestamptz not null default now()
);
create index on payments (org_id, id);
create index on payments (wallet_id, id);
create index on payments (org_id, status, id);
create index on payments (wallet_id, status, id);
