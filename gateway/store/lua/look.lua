#!lua flags=allow-oom
-- Read a class as it stands at one instant: its meta hash, a gateway's replies, and the log's next entries.
-- First take it, if asked to and its owner is nobody or the one named. The new epoch fences off every commit
-- that is still on its way, the taker's own included.
-- KEYS: meta, replies, log, and the inbox that formats 1 and 2 had.
-- ARGV: gateway, owner to take it from ('' only looks), format, first ticket, first entry ('' for none).
local gateway, take_from, format = ARGV[1], ARGV[2], tonumber(ARGV[3])
local taken = 0
if take_from ~= '' then
  local owner, stored_format, stopped = unpack(redis.call('HMGET', KEYS[1], 'owner', 'format', 'stopped'))
  stored_format = tonumber(stored_format) or format
  if (not owner or owner == '' or owner == take_from) and not stopped and stored_format <= format then
    redis.call('HINCRBY', KEYS[1], 'epoch', 1)
    redis.call('HSET', KEYS[1], 'format', format, 'owner', gateway)
    if stored_format < format then
      redis.call('HDEL', KEYS[1], 'lease', 'inbox')
      redis.call('DEL', KEYS[4])
    end
    taken = 1
  end
end
local entries = ARGV[5] ~= '' and redis.call('XRANGE', KEYS[3], ARGV[5], '+', 'COUNT', 16) or {}
return {taken, redis.call('HGETALL', KEYS[1]), redis.call('XRANGE', KEYS[2], ARGV[4], '+'), entries}
