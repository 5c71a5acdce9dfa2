-- Endpoints, components and products.
create table resources (
  id id primary key,
  org_id id not null references organisations,
  kind text not null check (kind in ('endpoint', 'component', 'product')),
  slug text not null unique,
  price bigint not null check (price > 0),
  pay_to text not null,
  name text,
  description text,
  active boolean not null default true,
  upstream_url sealed,
  content sealed,
  content_type text,
  content_bytes integer,
  -- The next three are for endpoints of outside agents. The key is sealed, not hashed: the upstream is sent it.
  credits bigint check (credits >= 0),
  api_key sealed,
  -- Holds the slug while the payment for creating it settles.
  is_reserved boolean not null default false,
  created_at timestamptz not null default now(),
  check ((upstream_url is null) <> (content is null))
);
create index on resources (org_id, id);

create table sales (
  id id primary key,
  org_id id not null references organisations,
  status text not null default 'pending' check (status in ('pending', 'settled', 'failed')),
  source text not null check (source in ('endpoint', 'product')),
  -- No foreign key: a sale outlives what was sold.
  source_id id not null,
  source_slug text not null,
  hosting text check (hosting in ('create', 'topup')),
  -- Negative: taken from the resource with the claim. Positive: added to it on settlement.
  credits bigint not null,
  amount bigint not null,
  protocol text not null,
  payer text not null,
  pay_to text not null,
  -- The claim. Signatures are left out of the hash, since the fee payer's slot can hold anything.
  message_hash bytea not null unique,
  -- Of the request with its credential. Only the same request can collect an answer that was cut off.
  request_hash bytea not null,
  -- As the buyer sent it, until `signature` is set; from then on as it is sent to the chain.
  transaction bytea not null,
  is_sponsored boolean not null,
  checked_slot bigint not null,
  last_valid_block_height bigint not null,
  -- Whether what the buyer gets is in hand. Nothing is settled before.
  is_ready boolean not null,
  -- Set before the first send. From then on only the chain can fail the sale.
  signature text,
  failure jsonb,
  is_served boolean not null default false,
  created_at timestamptz not null default now()
);
create index on sales (org_id, id);
create index on sales (org_id, status, id);
create index on sales (source_id, id);

-- An upstream's reply, kept until the buyer has it.
create table sale_replies (
  sale_id id primary key references sales,
  reply sealed not null,
  created_at timestamptz not null default now()
);
create index on sale_replies (created_at);

-- The secret under which every API process signs MPP challenges.
create table challenge_secrets (
  name text primary key,
  secret sealed not null
);
