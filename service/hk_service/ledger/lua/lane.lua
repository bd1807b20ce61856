#!lua flags=no-writes
-- Whether this worker's lane has something to do.
local worker, engine = unpack(ARGV)

return call('EXISTS', 'hk:lane:' .. engine) == 1 and lane_open(worker)
