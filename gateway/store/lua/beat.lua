#!lua flags=allow-oom
-- A gateway says that it lives, and learns of the others. Each is stored as "<ms of last beat> <live|dead> <note>".
-- One that has been marked dead stays so until it shows that it knows, since a reply can be lost.
-- KEYS: gateways.
-- ARGV: gateway, note, ms until forgotten, the beat at which it knows that it was dead ('0' if it is new),
--       then a name and a last beat for each gateway that it has watched fall silent.
local time = redis.call('TIME')
local now_ms = time[1] * 1000 + math.floor(time[2] / 1000)
local silent = {}
for i = 5, #ARGV, 2 do
  silent[ARGV[i]] = ARGV[i + 1]
end

local stored, found, own = redis.call('HGETALL', KEYS[1]), {}, nil
for i = 1, #stored, 2 do
  local gateway = stored[i]
  local beat, state, note = string.match(stored[i + 1], '^(%d+) (%a+) (.*)$')
  if state == 'live' and silent[gateway] == beat then
    state = 'dead'
    redis.call('HSET', KEYS[1], gateway, beat .. ' dead ' .. note)
  end
  if gateway == ARGV[1] then
    own = {beat, state}
  end
  if gateway ~= ARGV[1] and state == 'dead' and now_ms - beat > tonumber(ARGV[3]) then
    redis.call('HDEL', KEYS[1], gateway)
  else
    local listeners = state == 'live' and redis.pcall('PUBSUB', 'NUMSUB', 'raes:alive:' .. gateway)[2]
    table.insert(found, {gateway, beat, state, note, listeners or 0})
  end
end
-- Missing counts as dead.
if (own and (own[2] == 'live' or own[1] == ARGV[4])) or (not own and ARGV[4] == '0') then
  redis.call('HSET', KEYS[1], ARGV[1], string.format('%d live %s', now_ms, ARGV[2]))
end
return {now_ms, found}
