#!lua flags=no-writes
-- Read keys as they all stand at one instant. Of a stream, only the first entries, and where it ends.
-- KEYS: any that share a slot.  ARGV: how many entries.
-- Returns, for each key that exists: its name, type, ms to live, items, and a stream's last id and length.
local readers = {
  string = function(key) return {redis.call('GET', key)} end,
  hash = function(key) return redis.call('HGETALL', key) end,
  set = function(key) return redis.call('SMEMBERS', key) end,
  list = function(key) return redis.call('LRANGE', key, 0, -1) end,
  zset = function(key) return redis.call('ZRANGE', key, 0, -1, 'WITHSCORES') end,
  stream = function(key) return redis.call('XRANGE', key, '-', '+', 'COUNT', ARGV[1]) end,
}

local found = {}
for _, key in ipairs(KEYS) do
  local kind = redis.call('TYPE', key).ok
  if kind ~= 'none' then
    local info, fields = kind == 'stream' and redis.call('XINFO', 'STREAM', key) or {}, {}
    for i = 1, #info, 2 do
      fields[info[i]] = info[i + 1]
    end
    local items = readers[kind](key)
    table.insert(found, {key, kind, redis.call('PTTL', key), items, fields['last-generated-id'] or '', fields.length or 0})
  end
end
return found
