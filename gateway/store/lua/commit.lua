#!lua
-- Write a batch's whole effect, or nothing. This one call is what makes a decrement, a spin and a fill atomic.
-- The first line has Redis refuse the script before it starts when memory is full, never half way.
-- KEYS: meta, then the key of each write.
-- ARGV: gateway, epoch, version, ms for which to renew a timed lease (0 if there is none),
--       then for each write: the key's type, the command, how many arguments, the arguments,
--       then the names and values to set in meta.
local owner, epoch, version = unpack(redis.call('HMGET', KEYS[1], 'owner', 'epoch', 'version'))
if owner ~= ARGV[1] or epoch ~= ARGV[2] or (version or '0') ~= ARGV[3] then
  return 0
end

-- A script cannot be rolled back, so look for what could fail before the first write.
local at = 5
for index = 2, #KEYS do
  local found = redis.call('TYPE', KEYS[index]).ok
  if found ~= 'none' and found ~= ARGV[at] then
    return redis.error_reply('WRONGTYPE ' .. KEYS[index] .. ' is a ' .. found .. ', not a ' .. ARGV[at])
  end
  at = at + 3 + ARGV[at + 2]
end

at = 5
for index = 2, #KEYS do
  local last = at + 2 + ARGV[at + 2]
  -- unpack fails near 8,000 values.
  for first = at + 3, last, 2000 do
    redis.call(ARGV[at + 1], KEYS[index], unpack(ARGV, first, math.min(first + 1999, last)))
  end
  at = last + 1
end

if ARGV[4] ~= '0' then
  local time = redis.call('TIME')
  redis.call('HSET', KEYS[1], 'lease', string.format('%d', time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[4]))
end
if at <= #ARGV then
  redis.call('HSET', KEYS[1], unpack(ARGV, at))
end
return 1
