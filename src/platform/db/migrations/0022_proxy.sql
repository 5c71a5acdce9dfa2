alter table paid_calls
  -- Only a worker needs the request stored. Whoever else sends it still has it.
  alter column request drop not null,
  -- Equal for calls that are the same, as a retry is. Null once the call no longer binds a repeat.
  add column fingerprint bytea,
  add column cookie_hash bytea,
  -- Whether its request said that it is a retry.
  add column is_retry boolean not null default false,
  -- An attempt under way in an API process, and that process's presence lock.
  add column attempt uuid,
  add column attempt_process bigint,
  add column attempt_until timestamptz,
  add column attempt_ended_at timestamptz,
  -- Whether a caller waits for a reply that may yet succeed.
  add column is_awaited boolean not null default true,
  -- Whether a caller has had its content, or from /v1/credentials its credential.
  add column is_received boolean not null default false;

create index on paid_calls (fingerprint, created_at) where fingerprint is not null;
create index on paid_calls (fingerprint, created_at) where fingerprint is not null and not is_received;
create index on paid_calls (attempt_until) where attempt_until is not null;

create index payments_undelivered on payments (org_id, settled_at) where call->>'outcome' = 'paid_no_content';

alter table policies
  add column calls_only boolean not null default false,
  add column max_undelivered jsonb;
