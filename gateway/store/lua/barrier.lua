#!lua flags=allow-oom
-- A write that means nothing, for WAIT or the seal to follow.
-- KEYS: meta.
return redis.call('HINCRBY', KEYS[1], 'barrier', 1)
