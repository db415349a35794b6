#!lua flags=no-writes
-- Begin a scan of each of a class's hashes. For a small class that is all of it, in one call.
-- KEYS: the hashes.  ARGV: about how many records of each.
local pages = {}
for index, key in ipairs(KEYS) do
  pages[index] = redis.call('HSCAN', key, 0, 'COUNT', ARGV[1])
end
return pages
