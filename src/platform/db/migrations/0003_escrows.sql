create table escrows (
  id id primary key references spends,
  org_id id not null,
  wallet_id id not null,
  agent_id text not null,
  to_wallet_id id not null references wallets,
  to_agent_id text not null,
  description text,
  -- Lower-case hex.
  proof_hash text,
  timeout_seconds integer not null check (timeout_seconds > 0),
  status text not null default 'pending' check (status in
    ('pending', 'awaiting_approval', 'blocked', 'failed', 'locked', 'disputed', 'released', 'refunded')),
  -- On the chain's clock. A dispute moves it.
  deadline bigint,
  dispute_reason text,
  -- The account that holds the escrow, and afterwards its record.
  address text,
  signature text,
  slot bigint,
  failure jsonb,
  created_at timestamptz not null default now(),
  check (wallet_id <> to_wallet_id)
);
create index on escrows (org_id, id);
create index on escrows (org_id, status, id);
create index on escrows (wallet_id, id);
create index on escrows (to_wallet_id, id);
create index on escrows (deadline) where status in ('locked', 'disputed');

-- A release, dispute or resolution asked for by a signal or through the API, which tells the workflow only its id.
create table escrow_requests (
  id id primary key,
  escrow_id id not null references escrows,
  name text not null check (name in ('release', 'dispute', 'resolve')),
  -- The action as JSON. A proof is a secret until the chain has it.
  action sealed not null,
  is_answered boolean not null default false,
  -- Why it was turned down.
  objection jsonb,
  created_at timestamptz not null default now()
);
create index on escrow_requests (escrow_id, id) where not is_answered;
create index on escrow_requests (created_at);
