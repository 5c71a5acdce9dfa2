create table exports (
  id id primary key,
  org_id id not null references organisations,
  -- Set when the export is confined to one agent.
  wallet_id id references wallets,
  agent_id text,
  format text not null check (format in ('csv', 'jsonl')),
  since timestamptz,
  until timestamptz,
  status text not null default 'pending' check (status in ('pending', 'ready')),
  -- Null until the file is written.
  row_count integer,
  byte_count bigint,
  part_count integer,
  created_at timestamptz not null default now()
);
create index on exports (org_id, id);
create index on exports (wallet_id, id);
create index on exports (created_at);

-- The file, in order. It is kept here because API processes and workers share no disk, and it is sealed
-- because it holds the full URLs that were paid for.
create table export_parts (
  export_id id not null references exports on delete cascade,
  part integer not null,
  content sealed not null,
  primary key (export_id, part)
);
