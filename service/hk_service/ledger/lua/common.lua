-- Put before every script. ledger/__init__.py lists the keys.
-- A script that fails keeps its earlier writes, so each one checks first and writes last.

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(id, part)
  return 'hk:job:' .. id .. (part and ':' .. part or '')
end

local NUMBERS = {
  'serial', 'samples', 'planned', 'done', 'next', 'folded', 'window', 'running', 'sample_seconds', 'turn',
  'new_mark_time',
}

local function load(id)
  local flat = redis.call('HGETALL', key(id))
  if #flat == 0 then return nil end
  local job = {}
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  for _, name in ipairs(NUMBERS) do job[name] = tonumber(job[name]) end
  return job
end

local function set(job, fields)
  local flat = {}
  for name, value in pairs(fields) do
    job[name] = value
    flat[#flat + 1] = name
    flat[#flat + 1] = value
  end
  redis.call('HSET', key(job.id), unpack(flat))
end

local function active(job)
  return job ~= nil and (job.state == 'queued' or job.state == 'running')
end

local function stopping(worker)
  local record = redis.call('HGET', 'hk:workers', worker)
  return record and cjson.decode(record).stopping
end

-- Fair sharing is start-time fair queueing on two levels: users, then one user's jobs. A score is
-- the work received so far. Whoever (re)enters starts at the score last served, so that having
-- been idle earns no credit. Credit and debt from the past count for LAG seconds of work at most.

local LAG = 5

local function queues(job)
  local users = 'hk:ready:' .. job.engine
  return users, users .. ':' .. job.owner
end

local function enter(queue, member, own)
  local served = tonumber(redis.call('HGET', 'hk:served', queue)) or 0
  return redis.call('ZADD', queue, 'NX', math.min(math.max(own, served), served + LAG), member) == 1
end

local function charge(job, seconds)
  local users, jobs = queues(job)
  local user = redis.call('ZADD', users, 'XX', 'INCR', seconds, job.owner)
  local turn = redis.call('ZADD', jobs, 'XX', 'INCR', seconds, job.id)
  user = user or (tonumber(redis.call('HGET', 'hk:usage', jobs)) or 0) + seconds
  redis.call('HSET', 'hk:usage', jobs, user)
  set(job, {turn = tonumber(turn) or job.turn + seconds})
end

-- Keep the job in the ready queues exactly while it has a batch to give. True if it just entered.
local function schedule(job)
  local users, jobs = queues(job)
  local fresh = job.planned < job.samples and job.next - job.folded < job.window
  if active(job) and (fresh or redis.call('EXISTS', key(job.id, 'retry')) == 1) then
    enter(users, job.owner, tonumber(redis.call('HGET', 'hk:usage', jobs)) or 0)
    return enter(jobs, job.id, job.turn)
  end
  redis.call('ZREM', jobs, job.id)
  if redis.call('EXISTS', jobs) == 0 then redis.call('ZREM', users, job.owner) end
  return false
end

local function index(job, state, present)
  for _, owner in ipairs({job.owner, '*'}) do
    local name = 'hk:index:' .. owner .. ':' .. state
    if present then redis.call('ZADD', name, job.serial, job.id) else redis.call('ZREM', name, job.id) end
  end
end

local function set_state(job, state, reason)
  if job.state then index(job, job.state, false) end
  index(job, state, true)
  set(job, {state = state, reason = reason or ''})
  if active(job) then
    redis.call('HDEL', key(job.id), 'finished')
    redis.call('ZREM', 'hk:finished', job.id)
  else
    set(job, {finished = now})
    redis.call('ZADD', 'hk:finished', now, job.id)
    redis.call('SREM', 'hk:troubled', job.id)
  end
  schedule(job)
end

local function active_jobs(owner)
  local prefix = 'hk:index:' .. owner
  return redis.call('ZCARD', prefix .. ':queued') + redis.call('ZCARD', prefix .. ':running')
end

-- Leases. A holder is one running task, and holds one batch at most.

local function lease_of(holder)
  local text = redis.call('HGET', 'hk:holders', holder)
  return text and cjson.decode(text)
end

local function grant(job, number, holder, worker, lease_ms)
  local lease = cjson.encode({job = job.id, number = number, worker = worker})
  if redis.call('HSET', 'hk:holders', holder, lease) == 1 then set(job, {running = job.running + 1}) end
  redis.call('ZADD', 'hk:leases', now + lease_ms, holder)
end

-- Planned, and not stored. The first batch that is not folded counts even if it is stored:
-- somebody must answer for it, or nobody would fold it.
local function owed(job, number)
  return redis.call('HEXISTS', key(job.id, 'sizes'), number) == 1
    and (number == job.folded or redis.call('HEXISTS', key(job.id, 'batches'), number) == 0)
end

-- End a lease. If its batch is still owed it goes back in the queue, and the job is returned.
local function release(holder)
  local lease = lease_of(holder)
  if not lease then return nil end
  redis.call('HDEL', 'hk:holders', holder)
  redis.call('ZREM', 'hk:leases', holder)
  local job = load(lease.job)
  if not job then return nil end
  set(job, {running = job.running - 1})
  if not owed(job, lease.number) then return nil end
  redis.call('ZADD', key(job.id, 'retry'), lease.number, lease.number)
  schedule(job)
  return job, lease
end

-- Hand the holder the stored batches that can be folded next, under a lease, or end its lease.
local function to_fold(job, holder, worker, lease_ms)
  local batches = {}
  while active(job) and #batches < 16 do
    local sums = redis.call('HGET', key(job.id, 'batches'), job.folded + #batches)
    if not sums then break end
    batches[#batches + 1] = sums
  end
  if #batches == 0 then
    release(holder)
    return false
  end
  grant(job, job.folded, holder, worker, lease_ms)
  return {job.folded, job.samples, redis.call('GET', key(job.id, 'sums')), batches}
end
