alter table escrows
  add column metadata jsonb,
  -- A list, oldest first. Each item has the id of the request that brought it.
  add column evidence jsonb not null default '{"list": []}',
  -- What a split gave back to the sender. The spend's amount is then the receiver's part.
  add column split_back bigint not null default 0 check (split_back >= 0),
  add column resolution_reason text,
  add column conceded_by text check (conceded_by in ('sender', 'receiver')),
  -- Whether `escrow.expiring` has been sent.
  add column is_warned boolean not null default false;

alter table escrow_requests drop constraint escrow_requests_name_check,
  add check (name in ('release', 'dispute', 'resolve', 'evidence', 'concede'));
