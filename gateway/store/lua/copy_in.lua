#!lua
-- Run several commands on one key, with one sync of the disk.
-- KEYS: the key.  ARGV: for each command, its name, how many arguments follow the key, and those.
local at = 1
while at <= #ARGV do
  local last = at + 1 + ARGV[at + 1]
  redis.call(ARGV[at], KEYS[1], unpack(ARGV, at + 2, last))
  at = last + 1
end
return 1
