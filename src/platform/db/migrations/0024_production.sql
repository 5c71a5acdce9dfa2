-- Whether it was asked for under an Idempotency-Key, whose tag then ends its id.
alter table spends add column is_keyed boolean not null default false;
alter table transfers add column is_keyed boolean not null default false;

-- Of a request in a gap, only the last 14 characters of its tag are known.
alter table recovered_requests alter column id drop not null, alter column amount drop not null;
create index on recovered_requests (right(tag, 14));

-- A gap has paid this payee, or with '' anyone, for requests whose tags are not known.
create table recovered_doubts (
  wallet_id id not null,
  payee text not null,
  created_at timestamptz not null default now(),
  primary key (wallet_id, payee)
);

-- A keyed payment's nonce follows from its key, so one that has expired unused leaves its nonce to the next try.
alter table authorizations drop constraint authorizations_payer_nonce_is_relayed_key;
create unique index on authorizations (payer, nonce, is_relayed) where landing is not null or not is_final or starts_with(id, 'sale_');
create index on authorizations (payer, nonce);
create index on evm_strays (payer, nonce);

-- Its one row never changes. So it keeps the number of its transaction through VACUUM FULL, and a loaded dump has another.
create table database_birth (single boolean primary key default true check (single));
insert into database_birth default values;

update database_epoch set identity = (identity = database_identity())::text;

create or replace function database_identity() returns text language plpgsql as $$
declare
  place constant text := concat((select oid from pg_database where datname = current_database()), '/', (select xmin from database_birth));
begin
  -- A recovery to a point in time, or a failover, starts a new timeline.
  return place || '/' || left(pg_walfile_name(pg_current_wal_lsn()), 8);
exception when others then
  -- Some hosted servers show no write-ahead log. There, every restart counts.
  return place || '/' || extract(epoch from pg_postmaster_start_time());
end $$;

update database_epoch set identity = database_identity() where identity = 'true';

-- The last start of Postgres after which Temporal was asked whether the database has forgotten anything.
alter table database_epoch add column checked_start timestamptz not null default '-infinity';

-- The API processes and workers, each of which writes its row every few seconds.
create table processes (
  id uuid primary key,
  role text not null,
  host text not null,
  -- How far Postgres's clock is ahead of the process's.
  skew_ms bigint not null,
  seen_at timestamptz not null default now()
) with (fillfactor = 10);
