-- As `sealed`, without the base64, which would add a third to a large value.
create domain sealed_bytes as bytea;

-- Where this is set, `response` has everything of the seller's response but its body.
alter table paid_calls add column response_body sealed_bytes;
alter table paid_calls alter column response_body set storage external;
