#!lua flags=allow-oom
-- Count the bytes of some jobs that a release without quotas stored. Returns whether any may be left.
local after = call('GET', 'hk:accounted') or 0

local entries = call('ZRANGEBYSCORE', 'hk:index:*:*', '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, 200)
for i = 1, #entries, 2 do account(load(entries[i])) end
if #entries > 0 then call('SET', 'hk:accounted', entries[#entries]) end
return #entries > 0
