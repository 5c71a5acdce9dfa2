-- Addresses on Base are stored with their EIP-55 checksum. They are null until Base has been turned on.
alter table organisations add column base_address text;
create unique index on organisations (base_address);

alter table wallets
  add column base_address text,
  add column base_balance bigint not null default 0,
  -- The part of `reserved` that will leave on Base.
  add column base_reserved bigint not null default 0 check (base_reserved >= 0),
  add column base_withdrawing bigint not null default 0 check (base_withdrawing >= 0),
  -- The part of `unappended` that a reorg can still undo, and that is therefore not reported yet.
  add column base_unsafe bigint not null default 0 check (base_unsafe >= 0);
create unique index on wallets (base_address);

alter table spends
  add column network text not null default 'solana',
  drop constraint spends_via_check,
  add constraint spends_via_check check (via in ('batch', 'float', 'hold', 'base')) not valid;
alter table transfers add column network text not null default 'solana';
alter table deposits add column network text not null default 'solana';
-- `pay_to` is the same address if the resource has none on Solana.
alter table resources add column base_pay_to text;
alter table ledger_gaps add column network text not null default 'solana';

-- The chain that the books are of, and the block up to which its logs have been read.
create table base_cursor (
  single boolean primary key default true check (single),
  chain_id bigint not null,
  block bigint not null
);

-- The one EIP-3009 authorization of a payment, a transfer or a sale, whose id it shares. Stored before it leaves.
create table authorizations (
  id id primary key,
  org_id id not null,
  payer text not null,
  payee text not null,
  amount bigint not null,
  nonce text not null,
  valid_after numeric not null,
  valid_before numeric not null,
  signature text not null,
  -- Whether our relayer submits it, as against a seller.
  is_relayed boolean not null,
  -- It cannot have been used before this block.
  from_block bigint not null,
  -- Where it was last seen paid: {"signature": <transaction hash>, "slot": <block>}.
  landing jsonb,
  -- Whether its fate is known at `safe`.
  is_final boolean not null default false,
  created_at timestamptz not null default now(),
  -- A wallet that buys from this installation has its authorization here twice: as the call's, and as the sale's.
  unique (payer, nonce, is_relayed)
);
create index on authorizations (id) where not is_final;

-- A nonce of the relayer. One without a subject only fills a gap.
create table relays (
  relayer text not null,
  nonce bigint not null,
  subject id,
  round integer not null default 1,
  org_id id,
  data text,
  -- From this Unix time on the call would only revert.
  expires_at numeric,
  sent_at timestamptz not null default now(),
  is_fee_booked boolean not null default false,
  primary key (relayer, nonce),
  unique (subject, round)
);
create index on relays (relayer, nonce) where not is_fee_booked;
create index on relays (sent_at) where is_fee_booked;

-- Every transaction that was signed under a nonce. Fees are wei a unit of gas.
create table relay_transactions (
  relayer text not null,
  nonce bigint not null,
  attempt integer not null,
  hash text not null,
  bytes text not null,
  max_fee bigint not null,
  tip bigint not null,
  primary key (relayer, nonce, attempt),
  foreign key (relayer, nonce) references relays on delete cascade
);

-- USDC that left one of our addresses without an authorization that the books have.
create table base_strays (
  signature text not null,
  log_index integer not null,
  block bigint not null,
  org_id id not null,
  payer text not null,
  payee text not null,
  amount bigint not null,
  nonce text,
  -- Set by `purser reconcile`.
  booked_as text check (booked_as in ('transfer', 'gap')),
  primary key (signature, log_index)
);
create index on base_strays (org_id);
