#!lua
-- Write a batch's whole effect, or nothing. This one call is what makes a decrement, a spin and a fill atomic.
-- The first line has Redis refuse the script before it starts when memory is full, never half way.
-- KEYS: meta, then the key of each write but the last, which is to meta.
-- ARGV: [gateway, epoch, version, writes] in JSON, which costs a gateway far less than an argument for each word.
--       A write is [command, words, names]. Each name is followed by the next of the other arguments.
local gateway, epoch, version, writes = unpack(cjson.decode(ARGV[1]))
local owner, stored_epoch, stored_version = unpack(redis.call('HMGET', KEYS[1], 'owner', 'epoch', 'version'))
if owner ~= gateway or tonumber(stored_epoch) ~= epoch or tonumber(stored_version or 0) ~= version then
  return 0
end

-- A script cannot be rolled back, so look for what could fail before the first write.
for index = 2, #KEYS do
  local found = redis.call('TYPE', KEYS[index]).ok
  local wanted = writes[index - 1][1]:sub(1, 1) == 'H' and 'hash' or 'stream'
  if found ~= 'none' and found ~= wanted then
    return redis.error_reply('WRONGTYPE ' .. KEYS[index] .. ' is a ' .. found .. ', not a ' .. wanted)
  end
end

local at = 1
for index, write in ipairs(writes) do
  local command, words, names = unpack(write)
  local count = #words
  for place = 1, count do
    -- Some servers would write a large number with an exponent.
    if type(words[place]) == 'number' then
      words[place] = string.format('%.0f', words[place])
    end
  end
  for _, name in ipairs(names) do
    at, count = at + 1, count + 2
    words[count - 1], words[count] = name, ARGV[at]
  end
  -- unpack fails near 8,000 values.
  for first = 1, count, 2000 do
    redis.call(command, KEYS[index + 1] or KEYS[1], unpack(words, first, math.min(first + 1999, count)))
  end
end
return 1
