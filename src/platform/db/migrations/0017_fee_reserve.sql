-- Whose account paid. Earlier rows count as Solana's, although they hold gas on Base too.
alter table fee_days
  add column network text not null default 'solana',
  drop constraint fee_days_pkey,
  add primary key (org_id, day, shard, network);
alter table fee_claims add column network text not null default 'solana';

-- An organisation starts work on a network while its fees there, from `day` on, are below `lamports`. That leaves the
-- others their shares of the reserve. Workers derive every row anew from the paying account's balance.
create table fee_ceilings (
  org_id id not null,
  network text not null,
  day date not null,
  lamports bigint not null,
  primary key (org_id, network)
) with (fillfactor = 50);
