-- An outside signer. `key_check` is sealed text, by which a wrong master key is still noticed.
alter table organisations
  alter column owner_key drop not null,
  add column transit_key text,
  add column key_check sealed,
  add constraint has_one_key check ((owner_key is null) <> (transit_key is null));

-- Columns named `…_by` hold an actor: who acted, and when.
alter table organisations add column daily_budget bigint check (daily_budget > 0), add column frozen_by jsonb;

alter table policies
  add column allowed_payees text[] check (cardinality(allowed_payees) > 0),
  add column monthly_budget bigint check (monthly_budget > 0),
  add column require_second_key boolean not null default false;

alter table wallets
  add column frozen_by jsonb,
  -- Set while a wallet is frozen only because its organisation is, or because its guardian has frozen it.
  add column frozen_with text check (frozen_with in ('org', 'guardian')),
  -- What was spent in a day and in a month of UTC, each named by its first second.
  add column utc_day bigint not null default 0,
  add column utc_day_spend bigint not null default 0,
  add column utc_month bigint not null default 0,
  add column utc_month_spend bigint not null default 0,
  -- Whether a guardian has been proposed, and the wallet's account is therefore read for what it does.
  add column is_watched boolean not null default false,
  add column guardian text,
  add column guard_version bigint not null default 0,
  add column guard_cap bigint not null default 0,
  add column guard_spent bigint not null default 0,
  add column guard_window_start bigint not null default 0,
  -- Also set if the guardian has replaced the owner key.
  add column guard_frozen boolean not null default false;
create index on wallets (id) where is_watched;

update wallets w set (utc_day, utc_month, utc_day_spend, utc_month_spend) = (
  select day, month, coalesce(sum(amount) filter (where charged_at >= day), 0), coalesce(sum(amount), 0)
  from (
    select extract(epoch from date_trunc('day', now(), 'UTC')) as day, extract(epoch from date_trunc('month', now(), 'UTC')) as month
  ) starts left join spends on wallet_id = w.id and state = 'charged' and charged_at >= month
  group by day, month
);

alter table transfers add column requested_by jsonb;
alter table escrow_requests add column requested_by jsonb;
alter table escrows add column disputed_by jsonb, add column resolved_by jsonb;

alter table api_keys
  -- Null for an admin or an agent key, which `wallet_id` tells apart.
  add column role text check (role in ('viewer', 'approver')),
  add column expires_at timestamptz,
  add column last_used_at timestamptz;

create table activity (
  id id primary key,
  org_id id not null,
  actor jsonb not null,
  action text not null,
  subject_id text,
  changes jsonb not null
);
create index on activity (org_id, id);

-- A 1.0.0 process knows neither these limits nor compact wallets nor Base, so it must move no money from now on. Its
-- sessions turn sequential scans off, as every Purser's do, and unlike later ones they name no generation.
create function refuse_release_1_0() returns trigger language plpgsql as $$
begin
  raise exception 'This database has been migrated past Purser 1.0.0. Stop this process, and start a newer one.';
end $$;

do $$
declare name text;
begin
  foreach name in array array['spends', 'wallets', 'policies', 'transfers', 'chain_transactions', 'paid_calls', 'sales', 'api_keys'] loop
    execute format($trigger$
      create trigger refuse_release_1_0 before insert or update or delete on %I for each statement
      when (current_setting('purser.generation', true) is null and current_setting('enable_seqscan') = 'off')
      execute function refuse_release_1_0() $trigger$, name);
  end loop;
end $$;

create index on wallets (id) where base_address is null;
