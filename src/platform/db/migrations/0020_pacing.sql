alter table webhooks
  -- Null: every agent. `agent_id` repeats a list of one.
  add column agent_ids text[],
  add column max_concurrency integer,
  add column rate_limit integer,
  -- What has been learnt of how much the receiver takes. Null while nothing limits it.
  add column pace jsonb,
  -- Until then its backlog's workflow looks at the lanes without being told.
  add column draining_until timestamptz not null default '-infinity',
  -- From `webhook.failing` until `webhook.recovered`.
  add column is_failing boolean not null default false,
  add column times_failing integer not null default 0;
update webhooks set agent_ids = array[agent_id] where agent_id is not null;
create index on webhooks (id) where is_failing;

alter table lanes
  -- Its delivery's workflow found no free turn, so the backlog's may send it.
  add column wants_turn boolean not null default false,
  add column delivered_at timestamptz not null default '-infinity';

-- Failed attempts in a row. Unlike a lane's count, no pause or change of the webhook resets it.
alter table deliveries add column failures integer not null default 0;
update deliveries set failures = attempt_count where turn is not null and attempt_count > 0;
create index on deliveries (webhook_id, turn) where failures > 0 and turn is not null;
