#!lua flags=allow-oom
-- Prolong a lease. 0 tells the holder to stop: the lease is lost, or the batch is no longer wanted.
local holder, lease_ms, fraction = ARGV[1], tonumber(ARGV[2]), ARGV[3]

local lease = lease_of(holder)
if not lease then return 0 end
local job = load(lease.job)
if not active(job) or not owed(job, lease.number) or stopping(lease.worker) then return 0 end

redis.call('ZADD', 'hk:leases', now + lease_ms, holder)
if job.samples == 1 then set(job, {fraction = fraction}) end
return 1
