#!lua flags=allow-oom
-- Note the format, or add to the list of classes. A gateway must start on a full store, to close the day.
-- KEYS: the key.  ARGV: SET or SADD, then its values.
for at = 2, #ARGV do
  redis.call(ARGV[1], KEYS[1], ARGV[at])
end
return 1
