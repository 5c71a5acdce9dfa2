-- The part of `lamports` that was gas on Base.
alter table fee_days add column base_lamports bigint not null default 0;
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
