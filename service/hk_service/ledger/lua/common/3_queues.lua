-- Fair sharing is start-time fair queueing on two levels: users, then one user's jobs. A score is
-- the work received so far. Whoever (re)enters starts at the score last served, so that having
-- been idle earns no credit. Credit and debt from the past count for LAG seconds of work at most.

local LAG = 5

-- `kind` is 'ready' for the workers' slots, or 'lane'.
local function queues(kind, job)
  local users = 'hk:' .. kind .. ':' .. job.engine
  return users, users .. ':' .. job.owner
end

local function enter(queue, member, own)
  local served = tonumber(call('HGET', 'hk:served', queue)) or 0
  return call('ZADD', queue, 'NX', math.min(math.max(own, served), served + LAG), member) == 1
end

local function usage(jobs)
  return tonumber(call('HGET', 'hk:usage', jobs)) or 0
end

local function leave(kind, job)
  local users, jobs = queues(kind, job)
  if call('ZREM', jobs, job.id) == 0 then return end
  if kind == 'lane' then call('ZREM', users .. ':*', job.id) end
  if call('EXISTS', jobs) == 0 then call('ZREM', users, job.owner) end
end

local function charge(job, seconds, in_lane)
  for _, kind in ipairs(in_lane and {'ready', 'lane'} or {'ready'}) do
    local users, jobs = queues(kind, job)
    call('HSET', 'hk:usage', jobs, call('ZADD', users, 'XX', 'INCR', seconds, job.owner) or usage(jobs) + seconds)
  end
  local _, jobs = queues('ready', job)
  set(job, {turn = tonumber(call('ZADD', jobs, 'XX', 'INCR', seconds, job.id)) or job.turn + seconds})
end

-- The lane is one more process of a worker whose slots are all in long batches. It serves jobs of which
-- nothing is being computed: users in fair turns, and of each the job that has least left to do.

-- A batch is long once it has taken this many milliseconds.
local LONG_MS = 1000
-- Estimated seconds. The lane takes no longer batch, and serves the jobs that are this small first.
local LANE_BATCH, SMALL_JOB = 20, 5

local function lane_open(worker)
  local long = call('ZCOUNT', 'hk:busy:' .. worker, '-inf', now - LONG_MS)
  return long >= (worker_record(worker).slots or math.huge)
end

local function schedule_lane(job, again)
  local size = again and tonumber(call('HGET', sizes(job), again)) or next_size(job)
  if size * job.sample_seconds + job.setup_seconds > LANE_BATCH then return leave('lane', job) end
  -- An estimate may be too low, so the time that the job has used the lane in vain counts too.
  local left = (job.samples - job.done) * job.sample_seconds + job.setup_seconds + (job.lost_seconds or 0)
  local users, jobs = queues('lane', job)
  enter(users, job.owner, usage(jobs))
  call('ZADD', jobs, left, job.id)
  call('ZADD', users .. ':*', left, job.id)
end

-- Keep the job in the queues exactly while it has a batch to give. True if it just entered.
local function schedule(job)
  local fresh = job.planned < job.samples and job.next - job.folded < job.window and not job.paused
  local again = call('ZRANGE', key(job.id, 'retry'), 0, 0)[1]
  if not (active(job) and (fresh or again)) then
    leave('ready', job)
    leave('lane', job)
    return false
  end
  if job.running == 0 and job.setup_seconds then schedule_lane(job, again) else leave('lane', job) end
  local users, jobs = queues('ready', job)
  enter(users, job.owner, usage(jobs))
  return enter(jobs, job.id, job.turn)
end

-- A job whose sums would not fit gives no new batch until there are `bytes` of room; nil lets it go on.
local function pause(job, bytes)
  if bytes then
    set(job, {paused = bytes})
    call('ZADD', 'hk:paused', bytes, job.id)
  else
    unset(job, 'paused')
    call('ZREM', 'hk:paused', job.id)
  end
  schedule(job)
end

local function set_state(job, state, reason)
  if job.state then index(job, job.state, false) end
  index(job, state, true)
  set(job, {state = state, reason = reason or ''})
  if active(job) then
    unset(job, 'finished')
    call('ZREM', 'hk:finished', job.id)
  else
    set(job, {finished = now})
    call('ZADD', 'hk:finished', now, job.id)
    call('SREM', 'hk:troubled', job.id)
  end
  account(job)
  pause(job, nil)
end
