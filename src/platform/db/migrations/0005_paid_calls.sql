-- What a payment through POST /v1/pay sends and receives. Retention removes the row and keeps the payment.
create table paid_calls (
  id id primary key references payments,
  -- The agent's request, and the offer that is paid.
  request sealed not null,
  offer sealed not null,
  -- Set once the seller was asked again after a wait: {} if the offer stands, else {"failure": ...}.
  renewal jsonb,
  -- Set before the hold's first transaction is signed. From then on only the chain can fail the payment.
  may_hold boolean not null default false,
  opened_slot bigint,
  -- On the chain's clock.
  opened_at bigint,
  -- The signed transfer in base64. It is stored before the seller sees it, and never replaced.
  transfer sealed,
  last_valid_block_height bigint,
  -- At answered_at one of the two is set: the seller's response, or why none came.
  response sealed,
  silence text,
  -- Whether the response is whole and no error.
  has_content boolean not null default false,
  answered_at timestamptz,
  created_at timestamptz not null default now()
);
create index on paid_calls (created_at);

-- Of the requests that race under one Idempotency-Key, the holder of this lease alone calls the URL.
create table call_leases (
  scope id not null,
  key text not null,
  holder uuid not null,
  expires_at timestamptz not null,
  primary key (scope, key)
);

-- A URL that the policy refuses is never asked for its price, so its blocked payment has no amount.
alter table spends drop constraint spends_amount_check;
alter table spends add constraint spends_amount_check
  check (amount > 0 or (amount = 0 and state in ('new', 'blocked')));
