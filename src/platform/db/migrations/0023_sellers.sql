-- What Base kept for itself now serves every EVM chain.
alter table base_cursor rename to evm_cursors;
alter table evm_cursors drop column single, add column network text not null default 'base' primary key;
alter table evm_cursors alter column network drop default;

alter table base_strays rename to evm_strays;
alter table evm_strays add column network text not null default 'base';

-- For operators' own queries.
create view base_cursor as select chain_id, block, skipped_to from evm_cursors where network = 'base';
create view base_strays as select * from evm_strays where network = 'base';

alter table authorizations
  add column network text not null default 'base',
  -- Whether `amount` is only the most that the seller may take.
  add column is_ceiling boolean not null default false,
  -- The transfer in a safe block that used such a one: {"signature", "slot", "logIndex", "amount"}.
  add column taken jsonb;
create index on authorizations (payer, payee) where is_ceiling and not is_final;
create index on authorizations ((taken->>'signature')) where taken is not null;

alter table organisations add column tempo_address text;
create unique index on organisations (tempo_address);
alter table wallets add column tempo_address text;
create unique index on wallets (tempo_address);

alter table spends
  drop constraint spends_via_check,
  -- Given if the seller decides how much of it to take. `amount` is this until the chain shows what was taken.
  add column ceiling bigint;

-- Which of the two nonces for an MPP challenge a seller on Base checks.
create table seller_nonces (
  org_id id not null,
  domain text not null,
  payee text not null,
  is_specified boolean not null,
  -- The day on which it last collected under this one.
  collected_on date,
  primary key (org_id, domain, payee)
);

alter table policies add column sign_in boolean not null default false;
