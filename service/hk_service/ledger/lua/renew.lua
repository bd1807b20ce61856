#!lua flags=allow-oom
-- Prolong a lease. 0 tells the holder to stop: the lease is lost, the batch is no longer wanted, or the
-- lane is needed for a smaller job.
local holder, lease_ms, fraction = ARGV[1], tonumber(ARGV[2]), ARGV[3]

-- A batch keeps the lane for this many seconds, or for twice what the smallest waiting job has left. A job
-- that loses the lane counts as larger by the time lost, so two cannot push each other out for ever.
local LANE_SECONDS = 4

local lease = lease_of(holder)
if not lease then return 0 end
local job = load(lease.job)
if not active(job) or not owed(job, lease.number) or worker_record(lease.worker).stopping then return 0 end
if lease.lane and lease.since then
  local smallest = tonumber(call('ZRANGE', queues('lane', job) .. ':*', 0, 0, 'WITHSCORES')[2])
  if smallest and (now - lease.since) / 1000 > math.max(LANE_SECONDS, 2 * smallest) then return 0 end
end

-- Each write goes to the disk, so the deadline moves only once a fifth of the lease is used.
if tonumber(call('ZSCORE', 'hk:leases', holder)) < now + 0.8 * lease_ms then
  call('ZADD', 'hk:leases', now + lease_ms, holder)
end
if job.samples == 1 then set(job, {fraction = fraction}) end
return 1
