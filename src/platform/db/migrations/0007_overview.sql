-- Ended payments, totalled by the hour in which they were asked for, so that the overview reads no payments.
-- A row belongs to one wallet, whose lock its writer already holds, and no update touches the one index.
create table payment_hours (
  org_id id not null,
  hour timestamptz not null,
  wallet_id id not null,
  spent bigint not null,
  settled integer not null,
  blocked integer not null,
  failed integer not null,
  primary key (org_id, hour, wallet_id)
) with (fillfactor = 70);

-- `times` is 1 to count a payment and -1 to take it back.
create function count_payment(payment payments, times integer) returns void language plpgsql as $$
begin
  if payment.status not in ('settled', 'blocked', 'failed') then return; end if;
  insert into payment_hours as total values (
    payment.org_id,
    date_trunc('hour', payment.created_at, 'UTC'),
    payment.wallet_id,
    case payment.status when 'settled' then times * (select amount from spends where id = payment.id) else 0 end,
    times * (payment.status = 'settled')::integer,
    times * (payment.status = 'blocked')::integer,
    times * (payment.status = 'failed')::integer
  )
  on conflict (org_id, hour, wallet_id) do update set
    spent = total.spent + excluded.spent,
    settled = total.settled + excluded.settled,
    blocked = total.blocked + excluded.blocked,
    failed = total.failed + excluded.failed;
end $$;

create function recount_payment() returns trigger language plpgsql as $$
begin
  if tg_op = 'UPDATE' then perform count_payment(old, -1); end if;
  perform count_payment(new, 1);
  return null;
end $$;

create trigger count_on_insert after insert on payments
  for each row when (new.status in ('settled', 'blocked', 'failed')) execute function recount_payment();

create trigger count_on_update after update of status, created_at on payments
  for each row when (old.status <> new.status or old.created_at <> new.created_at)
  execute function recount_payment();

select count(count_payment(payments, 1)) from payments;
