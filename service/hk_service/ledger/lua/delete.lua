#!lua flags=allow-oom
-- Remove a job. With a retention, only if it ended at least that long ago.
local id, retention_ms = ARGV[1], tonumber(ARGV[2])

local job = load(id)
if not job then return 0 end
if retention_ms and (active(job) or tonumber(job.finished) > now - retention_ms) then return 0 end

set_state(job, 'cancelled')
index(job, 'cancelled', false)
index(job, '*', false)
call('ZREM', 'hk:finished', id)
set_bytes(job, 0)
call('DEL', key(id), sizes(job))
for _, part in ipairs({'spec', 'sums', 'batches', 'retry', 'tries'}) do
  call('DEL', key(id, part))
end
return 1
