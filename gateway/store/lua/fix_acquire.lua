#!lua flags=allow-oom
-- Take a FIX session if its lease is free or has run out, and return its meta hash and the time either way.
-- KEYS: meta.  ARGV: owner, lease in ms (0 only looks), 1 to take it even from a live owner.
local owner, lease, epoch = unpack(redis.call('HMGET', KEYS[1], 'owner', 'lease', 'epoch'))
local time = redis.call('TIME')
local now_ms, lease_ms = time[1] * 1000 + math.floor(time[2] / 1000), tonumber(ARGV[2])

-- A lease that is far longer than any we ask for means that the clock has gone back.
local left_ms = (tonumber(lease) or 0) - now_ms
local taken = lease_ms > 0 and (ARGV[3] == '1' or not owner or owner == '' or left_ms <= 0 or left_ms > 10 * lease_ms)
if taken then
  -- Classes remember epochs. One that is also the time stays ahead of them if these keys are lost or restored.
  epoch = math.max((tonumber(epoch) or 0) + 1, now_ms)
  redis.call('HSET', KEYS[1], 'owner', ARGV[1], 'epoch', string.format('%d', epoch),
    'lease', string.format('%d', now_ms + lease_ms))
end
return {taken and 1 or 0, redis.call('HGETALL', KEYS[1]), now_ms}
