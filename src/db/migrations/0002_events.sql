-- One row per agent, and one with agent_id '' for the organisation's own events.
create table event_counters (
  org_id id not null,
  agent_id text not null,
  sequence bigint not null,
  primary key (org_id, agent_id)
) with (fillfactor = 50);

create table events (
  id id primary key,
  org_id id not null,
  agent_id text,
  wallet_id id,
  -- What the emitting workflow is about. It finds its events by this.
  subject_id text collate "C" not null,
  type text not null,
  sequence bigint not null,
  data sealed not null,
  created_at timestamptz not null
);
create index on events (subject_id);
create index on events (org_id, id);
