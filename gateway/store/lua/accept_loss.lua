#!lua flags=allow-oom
-- Let a class trade again, from a seq past all that may have been used. Returns it, or 0.
-- KEYS: meta, inbox.  ARGV: how many more to skip, 1 to do so even if the class is not stopped.
local stopped, seq = unpack(redis.call('HMGET', KEYS[1], 'stopped', 'seq'))
if not (stopped or (seq and ARGV[2] == '1')) then
  return 0
end
local resume = math.max(tonumber(stopped) or 0, tonumber(seq) or 0) + ARGV[1]
local text = string.format('%d', resume)
redis.call('HSET', KEYS[1], 'seq', text, 'oldest', text)
-- What was waiting when the copy was made has long been answered, perhaps with a refusal.
redis.call('HDEL', KEYS[1], 'stopped', 'owner', 'inbox')
redis.call('DEL', KEYS[2])
return resume
