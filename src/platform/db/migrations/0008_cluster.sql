-- Work that no request starts. Of all workers, the holder of the lease does it.
create table chores (
  name text primary key,
  holder uuid not null,
  lease_until timestamptz not null,
  ended_at timestamptz not null default '-infinity'
) with (fillfactor = 10);

-- Transactions that may hold a deposit and that the node could not give. The scan goes past them, and tries again.
create table unread_transactions (
  token_account text not null,
  signature text not null,
  slot bigint not null,
  reason text not null,
  retry_at timestamptz not null,
  created_at timestamptz not null default now(),
  primary key (token_account, signature)
);
create index on unread_transactions (retry_at);
