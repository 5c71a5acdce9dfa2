alter table resources
  drop constraint resources_price_check,
  add check (price >= 0),
  -- Under `list`. Prices are micro-USDC as text.
  add column routes jsonb,
  add column upstream_headers sealed,
  add column timeout_seconds integer not null default 20,
  add column pass_errors boolean not null default false,
  add column listed boolean not null default false;
create index on resources (id) where listed;

alter table sales
  -- Null in a sale from 1.1.0 or earlier.
  add column method text,
  add column path text,
  -- The route that priced it, as "POST /v1/chat/*".
  add column route text,
  add column timeout_seconds integer not null default 20,
  add column is_final boolean not null default true,
  add column refunded bigint not null default 0;
update sales set is_final = false where id in (select id from authorizations where not is_final);
create index on sales (signature) where status = 'settled';
create index on sales (payer, id);
create index on sales (payer_account, created_at) where failure->>'code' = 'upstream_refused';

-- Set for a refund.
alter table transfers add column sale_id id, add column reason text;
create index on transfers (sale_id) where sale_id is not null;

create function count_refund() returns trigger language plpgsql as $$
declare
  change constant bigint := case new.status when 'confirmed' then new.amount else -new.amount end;
  sale sales;
begin
  update sales set refunded = refunded + change where id = new.sale_id returning * into sale;
  update revenues set amount = amount - change where source_id = sale.source_id and sale.hosting is null;
  return null;
end $$;

create trigger count_refund after update of status on transfers for each row
  when (new.sale_id is not null and (old.status = 'confirmed') <> (new.status = 'confirmed'))
  execute function count_refund();
