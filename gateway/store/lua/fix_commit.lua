#!lua
-- Write a FIX session's new messages and its numbers, or nothing if it has been taken under a later epoch.
-- KEYS: meta, out, ids.
-- ARGV: owner, epoch, lease in ms (0 frees it),
--       then for each write: the command, which key, how many arguments, the arguments.
local owner, epoch = unpack(redis.call('HMGET', KEYS[1], 'owner', 'epoch'))
if owner ~= ARGV[1] or epoch ~= ARGV[2] then
  return 0
end

local at = 4
while at <= #ARGV do
  local last = at + 2 + ARGV[at + 2]
  redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], unpack(ARGV, at + 3, last))
  at = last + 1
end

local time = redis.call('TIME')
local lease = time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[3]
redis.call('HSET', KEYS[1], 'lease', string.format('%d', lease), 'owner', ARGV[3] == '0' and '' or owner)
return 1
