-- What a sale in flight takes from its buyer's funds, and who has left work unpaid. Null in earlier sales.
alter table sales
  -- Where the USDC comes from: on Solana a token account, on Base the payer.
  add column payer_account text,
  -- The slot or block in which it was paid. A balance that was read before then still holds its amount.
  add column landed_slot bigint,
  -- Of the client's network address and `pay_to`. Removed when the sale settles.
  add column client_hash bytea,
  -- When a payment that had passed its check turned out not to pay.
  add column unpaid_at timestamptz,
  add column is_payer_at_fault boolean not null default false;

create index on sales (payer_account, landed_slot) where payer_account is not null and status <> 'failed';
create index on sales (payer_account, unpaid_at) where is_payer_at_fault;
create index on sales (client_hash, unpaid_at) where unpaid_at is not null;
