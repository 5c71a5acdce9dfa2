alter table policies add column approve_by_signal boolean not null default true;
