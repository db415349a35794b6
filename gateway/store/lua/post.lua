#!lua flags=allow-oom
-- Add a letter to a gateway's mailbox, which goes by itself once nobody writes to it.
-- KEYS: the mailbox.  ARGV: ms to keep it, then the letter's names and values.
redis.call('XADD', KEYS[1], '*', unpack(ARGV, 2))
return redis.call('PEXPIRE', KEYS[1], ARGV[1])
