-- The text of an SPL memo that goes with the transfer.
alter table spends add column chain_memo text;
alter table transfers add column chain_memo text;

alter table resources add column stream boolean not null default false;

-- Whether the request held a secret of its buyer's own, so that its reply can be handed over any number of times.
alter table sales add column is_repeatable boolean not null default false;
-- For a payment-identifier: a hash of it with its resource and payer, and one of the request without its credential.
alter table sales add column identifier_hash bytea, add column fingerprint bytea;
create unique index on sales (identifier_hash) where identifier_hash is not null and status <> 'failed';
