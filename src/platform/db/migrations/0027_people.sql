create table members (
  id id primary key,
  org_id id not null references organisations,
  email text not null,
  role text not null check (role in ('admin', 'approver', 'viewer')),
  -- Null for all teams.
  team_ids text[],
  last_sign_in_at timestamptz,
  -- The row stays, so that what the member asked for is still known to be theirs.
  removed_at timestamptz,
  created_at timestamptz not null default now()
);
create index on members (org_id, id);
create unique index on members (email, org_id) where removed_at is null;

alter table api_keys
  add column team_ids text[],
  add column created_by jsonb,
  -- The address of the member who made it, directly or with another of their keys.
  add column person text;

-- The dashboard's sessions.
create table sign_ins (
  id id primary key,
  token_hash bytea not null unique,
  -- A key or a member.
  holder_id id not null,
  expires_at timestamptz not null
);
create index on sign_ins (holder_id, id);
create index on sign_ins (expires_at);

alter table activity add column subject_name text, add column diff jsonb;
create index on activity (subject_id, id);

-- For the search.
create index on transfers (org_id, id) where wallet_id is not null;

-- What people call an object, or null if it is gone or has no name.
create function name_of(object text) returns text language sql stable as $$
  select case split_part(object, '_', 1)
    when 'wal' then (select agent_id from wallets where id = object)
    when 'pol' then (select name from policies where id = object)
    when 'team' then (select name from teams where id = object)
    when 'mem' then (select email from members where id = object)
    when 'key' then (select coalesce(nullif(name, ''), '…' || key_hint) from api_keys where id = object)
    when 'org' then (select name from organisations where id = object)
    when 'wh' then (select description from webhooks where id = object)
    when 'ep' then (select slug from resources where id = object)
    when 'prod' then (select slug from resources where id = object)
    when 'sale' then (select source_slug from sales where id = object)
    when 'pay' then (select agent_id from payments where id = object)
    when 'esc' then (select agent_id from escrows where id = object)
    when 'trf' then (select agent_id from wallets where id = (select wallet_id from transfers where id = object))
  end
$$;
