#!lua flags=allow-oom
-- Record that a worker is up, by Redis's clock: the machines' own clocks may differ.
local worker, record, lease_ms = ARGV[1], cjson.decode(ARGV[2]), tonumber(ARGV[3])

record.seen = now
record.expires = now + lease_ms
call('HSET', 'hk:workers', worker, cjson.encode(record))
-- A suspicion does not lapse while the worker is up.
call('EXPIRE', 'hk:suspect:' .. worker, 86400)
