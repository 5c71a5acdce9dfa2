-- The networks that have been on. The first is the default, for good.
create table networks (
  name text primary key,
  is_default boolean not null,
  -- What its node last said the chain is, so that a server can start while that node is down.
  identity text
);

create unique index on networks (is_default) where is_default;

insert into networks (name, is_default) select 'solana', true where exists (select from organisations);
insert into networks select 'base', not exists (select from networks), chain_id from base_cursor;

-- Addresses on Solana are null until it has been turned on.
alter table organisations alter column token_account drop not null;
alter table wallets
  alter column address drop not null,
  alter column token_account drop not null,
  -- Whether `wallet.created` waits for its registration on Solana.
  add column awaits_registration boolean not null default false,
  -- The daily window of what it spends while Solana, which otherwise keeps that window, is off.
  add column own_window_start bigint not null default 0,
  add column own_spend bigint not null default 0,
  -- Its key on Base follows from this number if it has one, and else from its id. A restored database can find a
  -- forgotten wallet by counting.
  add column key_index integer;
update wallets set awaits_registration = true where chain_policy_version = 0;

create index on wallets (id) where address is null;
create unique index on wallets (org_id, key_index) where key_index is not null;

-- Null from a restore until Solana has been asked.
alter table database_epoch alter column safe_height drop not null;

-- The last block whose logs the node no longer had.
alter table base_cursor add column skipped_to bigint;
