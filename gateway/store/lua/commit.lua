#!lua
-- Write a batch's whole effect, or nothing. This one call is what makes a decrement, a spin and a fill atomic.
-- The first line has Redis refuse the script before it starts when memory is full, never half way.
-- KEYS: meta, then the key of each write but the last, which is to meta.
-- ARGV: the plan, then values. The plan is one JSON array, which costs a gateway far less than many arguments:
--       gateway, epoch, version, then for each write: the command, how many words and how many names, the words,
--       the names. The command gets the words, and then each name with the next of the values.
local plan = cjson.decode(ARGV[1])
local owner, epoch, version = unpack(redis.call('HMGET', KEYS[1], 'owner', 'epoch', 'version'))
if owner ~= plan[1] or tonumber(epoch) ~= plan[2] or tonumber(version or 0) ~= plan[3] then
  return 0
end

-- A script cannot be rolled back, so look for what could fail before the first write.
local at = 4
for index = 2, #KEYS do
  local found = redis.call('TYPE', KEYS[index]).ok
  local wanted = (plan[at] == 'HSET' or plan[at] == 'HDEL') and 'hash' or 'stream'
  if found ~= 'none' and found ~= wanted then
    return redis.error_reply('WRONGTYPE ' .. KEYS[index] .. ' is a ' .. found .. ', not a ' .. wanted)
  end
  at = at + 3 + plan[at + 1] + plan[at + 2]
end

local arguments, value = {}, 1
at = 4
for index = 2, #KEYS + 1 do
  local command, words, names = plan[at], plan[at + 1], plan[at + 2]
  for place = 1, words do
    -- Some servers would write a large number with an exponent.
    local word = plan[at + 2 + place]
    arguments[place] = type(word) == 'number' and string.format('%.0f', word) or word
  end
  for place = 1, names do
    arguments[words + 2 * place - 1] = plan[at + 2 + words + place]
    arguments[words + 2 * place] = ARGV[value + place]
  end
  at, value = at + 3 + words + names, value + names
  -- unpack fails near 8,000 values.
  local count = words + 2 * names
  for first = 1, count, 2000 do
    redis.call(command, KEYS[index] or KEYS[1], unpack(arguments, first, math.min(first + 1999, count)))
  end
end
return 1
