#!lua flags=allow-oom
-- Cancel or fail a job. Its holders learn of it when they next renew, and give their batches back.
local id, state, reason = unpack(ARGV)

local job = load(id)
if not active(job) then return 0 end
set_state(job, state, reason)
return 1
