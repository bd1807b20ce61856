#!lua flags=allow-oom
-- Let some of the paused jobs go on for which there is room now.
for _, id in ipairs(call('ZRANGEBYSCORE', 'hk:paused', '-inf', room(), 'LIMIT', 0, 200)) do
  pause(load(id), nil)
end
