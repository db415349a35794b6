#!lua flags=allow-oom
-- Stop a class whose log has gone backwards, noting the highest seq that any gateway has seen.
-- KEYS: meta.  ARGV: that seq, format.
local stopped, oldest = unpack(redis.call('HMGET', KEYS[1], 'stopped', 'oldest'))
-- Accepting a loss moves `oldest` past it, so a gateway that reports the same loss late stops nothing.
if tonumber(ARGV[1]) > math.max(tonumber(stopped) or 0, tonumber(oldest) or 0) then
  redis.call('HSETNX', KEYS[1], 'format', ARGV[2])
  redis.call('HSET', KEYS[1], 'stopped', ARGV[1])
  redis.call('HDEL', KEYS[1], 'owner')
end
return 1
