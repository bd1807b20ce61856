#!lua flags=allow-oom
-- Set a short key, even in a Redis that is over its limit.
call('SET', ARGV[1], ARGV[2])
