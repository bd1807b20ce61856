#!lua flags=no-writes
-- The room for jobs in bytes, what the smallest paused job needs, and why the disk counts as full.
return {room(), call('ZRANGE', 'hk:paused', 0, 0, 'WITHSCORES')[2] or false, call('GET', 'hk:disk_full')}
