alter table wallets
  -- The name under which the program knows the wallet, if a stranger registered its id first.
  add column chain_id text,
  -- What the chain has and the books lack. While it is set, the wallet spends nothing.
  add column ahead_reason text,
  -- When the chain last refused one of its spends.
  add column refused_at timestamptz;
create index on wallets (id) where ahead_reason is not null;

alter table spends
  -- The API key that asked.
  add column key_id id,
  add column asked_at timestamptz not null default now(),
  add column changed_at timestamptz not null default now(),
  add column refused_at timestamptz,
  -- What its record calls it, if that is not its id. Only `purser reconcile` sets it.
  add column reference text;
create index on spends (wallet_id, refused_at) where refused_at is not null;

-- Who gets what of a paid call: {"list": [{"to": ..., "amount": ...}]}.
alter table payments add column legs jsonb;
alter table transfers add column key_id id;
-- Whether pay_to has yet to get its USDC account.
alter table resources add column needs_account boolean not null default false;

-- The sweep sees to it that each of these rows has a workflow.
create index on payments (id) where status in ('pending', 'awaiting_approval');
create index on escrows (id) where status in ('pending', 'awaiting_approval', 'locked', 'disputed');
create index on transfers (id) where status = 'pending';
create index on sales (id) where status = 'pending';
create index on sessions (id) where end_reason is null;
create index on exports (id) where status = 'pending';
create index on resources (id) where needs_account;

-- Tells this database from a restored copy of it, and says when that copy was first seen.
create table database_epoch (
  single boolean primary key default true check (single),
  identity text not null,
  since timestamptz not null,
  -- Whatever was signed before `since` has landed or expired by this block height.
  safe_height bigint not null
);

create function database_identity() returns text language plpgsql as $$
declare
  place constant text := (select oid from pg_database where datname = current_database()) || '/' || pg_relation_filenode('spends');
begin
  -- A recovery to a point in time, or a failover, starts a new timeline.
  return place || '/' || left(pg_walfile_name(pg_current_wal_lsn()), 8);
exception when others then
  -- Some hosted servers show no write-ahead log. There, every restart counts.
  return place || '/' || extract(epoch from pg_postmaster_start_time());
end $$;

insert into database_epoch (identity, since, safe_height) values (database_identity(), '-infinity', 0);

-- Requests that the database forgot and that were taken in from the chain, by the part of their id that comes from
-- their Idempotency-Key.
create table recovered_requests (
  tag text primary key,
  id id not null,
  amount bigint not null,
  created_at timestamptz not null default now()
);

-- The most that an organisation may cost the fee payer in a UTC day. All amounts from here on are lamports.
alter table organisations add column fee_budget bigint check (fee_budget >= 0);
-- What the transaction cost the fee payer, once that is booked. Rent that came back counts against it.
alter table chain_transactions add column lamports bigint;
alter table sales add column is_fee_booked boolean not null default false;

-- A day has several rows, so that payments that land together do not queue for one.
create table fee_days (
  org_id id not null,
  day date not null,
  shard smallint not null,
  lamports bigint not null,
  primary key (org_id, day, shard)
) with (fillfactor = 50);

-- What accepted work is expected to cost, until its first transaction is booked. Only under a fee budget.
create table fee_claims (
  subject text primary key,
  org_id id not null,
  lamports bigint not null,
  expires_at timestamptz not null
);
create index on fee_claims (org_id);
