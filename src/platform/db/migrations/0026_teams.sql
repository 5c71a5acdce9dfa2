create table teams (
  id id primary key,
  org_id id not null references organisations,
  name text not null,
  daily_budget bigint check (daily_budget > 0),
  monthly_budget bigint check (monthly_budget > 0),
  budget_thresholds integer[] not null,
  -- The row stays, so that reports can name it.
  deleted_at timestamptz,
  created_at timestamptz not null default now()
);
create index on teams (org_id, id);
create unique index on teams (org_id, name) where deleted_at is null;

alter table organisations
  add column monthly_budget bigint,
  add column budget_thresholds integer[] not null default '{}',
  add column blocked_domains text[] not null default '{}';

alter table wallets
  add column team_id id references teams,
  add column metadata jsonb,
  -- Amounts are micro-USDC as text.
  add column refill jsonb,
  add column frozen_reason text,
  add column archived_at timestamptz;
create index on wallets (team_id, id) where team_id is not null;
create index on wallets (id) where refill is not null;

-- The team that it was made under, wherever its wallet goes later.
alter table spends add column team_id id;
alter table ledger_gaps add column team_id id, add column charged_at bigint;

-- What counts against a team's budgets, kept by triggers. Each wallet has rows of its own, so that none waits for another.
create table team_spending (
  team_id id not null,
  period text not null check (period in ('reserved', 'day', 'month')),
  -- The period's first second, in Unix time. Zero for what is reserved.
  start bigint not null,
  wallet_id id not null,
  amount bigint not null,
  primary key (team_id, period, start, wallet_id)
) with (fillfactor = 50);

create function periods_of_spend(state text, charged_at bigint) returns table (period text, start bigint)
language sql immutable as $$
  select 'reserved', 0::bigint where state in ('awaiting_approval', 'reserved')
  union all
  select unit, extract(epoch from date_trunc(unit, timestamp 'epoch' + charged_at * interval '1 second'))::bigint
  from unnest(array['day', 'month']) unit where state = 'charged'
$$;

create function count_for_team() returns trigger language plpgsql as $$
begin
  if tg_op = 'INSERT' then
    insert into team_spending as total
    select new.team_id, period, start, new.wallet_id, new.amount from periods_of_spend('charged', new.charged_at)
    on conflict (team_id, period, start, wallet_id) do update set amount = total.amount + excluded.amount;
  else
    insert into team_spending as total
    select new.team_id, period, start, new.wallet_id, sum(change) from (
      select *, -old.amount as change from periods_of_spend(old.state, old.charged_at)
      union all select *, new.amount from periods_of_spend(new.state, new.charged_at)
    ) changes group by period, start having sum(change) <> 0
    on conflict (team_id, period, start, wallet_id) do update set amount = total.amount + excluded.amount;
  end if;
  return null;
end $$;

create trigger count_for_team after update on spends for each row
  when (new.team_id is not null and (old.state, old.amount, old.charged_at) is distinct from (new.state, new.amount, new.charged_at))
  execute function count_for_team();
create trigger count_for_team after insert on ledger_gaps for each row
  when (new.team_id is not null) execute function count_for_team();

-- Those that have been sent. `owner` is a wallet, a team or an organisation.
create table budget_alerts (
  owner id not null,
  period text not null,
  start bigint not null,
  threshold_pct integer not null,
  primary key (owner, period, start, threshold_pct)
);

-- One for each fall of a wallet's balance that has not been made good.
create table refills (
  id id primary key,
  wallet_id id not null unique references wallets,
  -- The last funding that was tried.
  transfer_id id,
  -- The code of the last failure that was announced.
  failure text,
  created_at timestamptz not null default now()
);

-- For reports, and for statements of many wallets.
create index on postings (at, turn);
