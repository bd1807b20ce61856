-- Leases. A holder is one running task, and holds one batch at most. A lease names the job, the batch and
-- the worker, when it began, whether it is in the lane, and the `estimate` that was charged for it.

local function lease_of(holder)
  local text = call('HGET', 'hk:holders', holder)
  return text and cjson.decode(text)
end

local function grant(job, holder, lease, lease_ms)
  if call('HSET', 'hk:holders', holder, cjson.encode(lease)) == 1 then set(job, {running = job.running + 1}) end
  call('ZADD', 'hk:leases', now + lease_ms, holder)
  if not lease.lane then call('ZADD', 'hk:busy:' .. lease.worker, 'NX', now, holder) end
end

-- Planned, and not stored. The first batch that is not folded counts even if it is stored:
-- somebody must answer for it, or nobody would fold it.
local function owed(job, number)
  return call('HEXISTS', sizes(job), number) == 1
    and (number == job.folded or call('HEXISTS', key(job.id, 'batches'), number) == 0)
end

-- End a lease. If its batch is still owed it goes back in the queue, and the job is returned.
local function release(holder)
  local lease = lease_of(holder)
  if not lease then return nil end
  call('HDEL', 'hk:holders', holder)
  call('ZREM', 'hk:leases', holder)
  call('ZREM', 'hk:busy:' .. lease.worker, holder)
  local job = load(lease.job)
  if not job then return nil end
  set(job, {running = job.running - 1})
  if lease.estimate then
    local seconds = (now - lease.since) / 1000
    charge(job, seconds - lease.estimate, lease.lane)
    if lease.lane then set(job, {lost_seconds = (job.lost_seconds or 0) + seconds}) end
  end
  local again = owed(job, lease.number)
  if again then call('ZADD', key(job.id, 'retry'), lease.number, lease.number) end
  schedule(job)
  if again then return job, lease end
end

-- A worker is handed this many batches, or about this many bytes of them, to fold at once.
local FOLD_BATCHES, FOLD_BYTES = 16, 2 ^ 24

-- Hand the holder the batches that can be folded next, under a lease, or end its lease.
-- If it `has_first` of them already, an empty text stands for that one.
local function to_fold(job, holder, worker, lease_ms, has_first)
  local batches, bytes = {has_first and '' or nil}, 0
  while active(job) and #batches < FOLD_BATCHES and bytes < FOLD_BYTES do
    local sums = call('HGET', key(job.id, 'batches'), job.folded + #batches)
    if not sums then break end
    batches[#batches + 1], bytes = sums, bytes + #sums
  end
  if #batches == 0 then
    release(holder)
    return false
  end
  local lane = (lease_of(holder) or {}).lane
  grant(job, holder, {job = job.id, number = job.folded, worker = worker, lane = lane}, lease_ms)
  return {job.folded, job.samples, call('GET', key(job.id, 'sums')), batches}
end
