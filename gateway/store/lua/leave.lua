#!lua flags=allow-oom
-- A gateway says that it has stopped. See beat.lua.
-- KEYS: gateways.  ARGV: gateway.
return redis.call('HSET', KEYS[1], ARGV[1], redis.call('TIME')[1] .. '000 dead {}')
